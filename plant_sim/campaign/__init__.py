"""Many simulated batches, to count what the supervisor saves and what it spoils."""
