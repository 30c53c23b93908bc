"""The five papers, and the experiments that belong to each."""

import pkgutil
from collections.abc import Sequence
from importlib import import_module
from typing import NamedTuple

from plant_sim import papers
from plant_sim.papers.experiment import Experiment
from supervisor.config import InputError
from supervisor.config.errors import suggest


class Paper(NamedTuple):
    authors: str
    title: str


PAPERS = {
    "nomen": Paper(
        "Nomen, Sempere, Serra and Cano",
        "Implementation of Multi-Kalman Filter to detect Runaway Situations and Recover Control",
    ),
    "baloochy": Paper(
        "Baloochy and Shokri", "Development of Online Data Filtering Based on Kalman Filter"
    ),
    "tonomura": Paper(
        "Tonomura, Kano, Kano and Hasebe",
        "Process Monitoring of Tubular Microreactors using Particle Filter",
    ),
    "norderhaug": Paper(
        "Norderhaug, Balchen and Onshus",
        "On-line component estimation and analyser calibration for a complex industrial "
        "processing plant using Kalman filtering",
    ),
    "fitria": Paper(
        "Fitria and Arif",
        "State Variable Estimation of Nonisothermal Continuous Stirred Tank Reactor Using Fuzzy "
        "Kalman Filter",
    ),
}


def experiments(names: Sequence[str] = ()) -> list[Experiment]:
    """Those of the named papers, or of all."""
    for name in names:
        if name.lower() not in PAPERS:
            raise InputError(f"there is no paper called '{name}'; {suggest(name, PAPERS)}")
    modules = pkgutil.iter_modules(papers.__path__, f"{papers.__name__}.")
    found = [getattr(import_module(module.name), "EXPERIMENT", None) for module in modules]
    wanted = dict.fromkeys(name.lower() for name in names or PAPERS)
    return [each for paper in wanted for each in found if each and each.paper == paper]
