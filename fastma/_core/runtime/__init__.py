"""Memory, threads and vector routines."""
