"""Bounds and linear constraints on the weights."""
