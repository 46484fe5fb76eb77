"""Settings, a run and its solution."""
