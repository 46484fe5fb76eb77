"""The interior-point solvers."""
