"""The door from Python."""
