"""Which nodes matter."""
