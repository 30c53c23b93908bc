"""The example microreactor, and its simulated plant."""

from plant_sim.examples import EXAMPLES
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from supervisor.config import parse_reactor
from tests.support import edited

MICROREACTOR = EXAMPLES / "microreactor.yaml"
POISONED = {"fault": "changed_activity", "reaction": "1", "to": "80%", "at": "20 s"}


def microreactor(*changes):
    """With each (old, new) text replaced."""
    return parse_reactor(edited(MICROREACTOR.read_text(), changes))


def plant(reactor, *faults):
    faults = tuple(EQUIPMENT_FAULTS[fault["fault"]].model_validate(fault) for fault in faults)
    return Plant(Truth(reactor, next(iter(reactor.models.values())).reactions, faults, period=1.0))
