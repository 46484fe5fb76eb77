"""Candidates that are never all in memory."""
