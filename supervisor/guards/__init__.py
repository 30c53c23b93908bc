"""The guards: checks that need no rate law, and that run for every reactor file."""
