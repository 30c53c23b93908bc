"""Fits the +- values of a reactor file to recorded batches."""
