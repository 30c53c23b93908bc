"""Scenarios: a true plant, timed faults, and what the supervisor must do about them."""
