"""From samples to the state of the plant: the clock, the tags, the batch and its recipe."""
