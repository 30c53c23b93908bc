"""Simulates many batches, and counts the runaways lost and the safe batches disturbed."""
