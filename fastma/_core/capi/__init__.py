"""The door from C."""
