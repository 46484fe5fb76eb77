"""Derivatives and integrals of the caller's functions."""
