"""Where column generation finds its candidates."""
