"""The conditions on a space, and means over it."""
