"""The search for exact designs."""
