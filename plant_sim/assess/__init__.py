"""Plays the deviations of a HAZOP on one reactor file, and reports which of them exoguard holds."""
