"""Distances and walks."""
