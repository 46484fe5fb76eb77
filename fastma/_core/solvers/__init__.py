"""Solvers for the design problem on a working set."""
