"""The worker processes, which run the supervisors so that no model can delay a trip."""
