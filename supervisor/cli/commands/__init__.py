"""One module a command, each with `register(app)`.

All are imported for every invocation, so each keeps its heavy imports inside its functions.
"""
