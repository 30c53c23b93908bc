"""What a reactor file says about its recipe, before any batch has run."""
