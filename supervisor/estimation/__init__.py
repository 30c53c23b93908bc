"""Filters behind one protocol, and the bank that weighs them."""
