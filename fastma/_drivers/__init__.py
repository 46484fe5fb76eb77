"""The public functions, which join the input, the core and the output."""
