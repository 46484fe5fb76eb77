"""Where column generation keeps its weights."""
