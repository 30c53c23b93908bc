"""The simulated plant. It reads the same reactor file as the supervisor, with its own equations."""

from plant_sim.plant.instruments import Instruments
from plant_sim.plant.plant import Plant
from plant_sim.plant.truth import Truth

__all__ = ["Instruments", "Plant", "Truth"]
