"""Branch and bound, which proves an exact design optimal."""
