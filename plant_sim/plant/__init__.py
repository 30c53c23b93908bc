"""The true plant. It shares the reactor file with the supervisor, and none of its equations."""

from plant_sim.plant.instruments import Instruments
from plant_sim.plant.plant import Plant
from plant_sim.plant.truth import Truth

__all__ = ["Instruments", "Plant", "Truth"]
