"""Which edges are likely to appear."""
