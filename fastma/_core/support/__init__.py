"""Small supports with exact zeros."""
