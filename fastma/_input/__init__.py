"""What comes in: a problem, checked and in the form that the core reads."""
