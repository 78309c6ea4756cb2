"""Predictions for another machine: its description (`machines`), and how a job would spread over it."""
