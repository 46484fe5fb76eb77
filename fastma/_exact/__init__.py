"""Exact designs: whole numbers of runs, perhaps in blocks."""
