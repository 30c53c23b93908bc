"""The experiments of the five papers, rerun with the product's own code."""
