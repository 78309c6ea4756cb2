"""Groups of nodes that are densely linked."""
