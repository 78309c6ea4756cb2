"""Pieces that several algorithms use."""
