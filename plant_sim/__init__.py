"""The true plant, its faults, drills and campaigns."""
