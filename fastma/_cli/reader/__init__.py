"""From a table as people save it to columns of numbers and labels."""
