"""Which instrument to add to a reactor, and where."""
