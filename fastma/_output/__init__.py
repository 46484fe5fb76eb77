"""What goes out: results, refusals and progress."""
