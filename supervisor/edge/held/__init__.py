"""The held action: what the plant was last told, kept apart from the models and the journal."""
