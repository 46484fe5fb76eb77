"""Checks and conversions that every layer uses."""
