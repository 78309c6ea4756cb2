"""What the hardware offers, and where workers go."""
