"""A row of numbers for every node."""
