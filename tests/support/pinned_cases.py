"""Campaigns for tests that name a batch by its seed and number."""

from plant_sim.campaign.runner import Campaign

_CHEMISTRIES = ("acylation", "nitration", "hydrolysis", "condensation", "addition")


def plant_campaign(seed):
    """Its chemistries are fixed, so a number stays the same batch when the population grows."""
    return Campaign(seed, _CHEMISTRIES, rivals=False, population="plant", interlock=False)
