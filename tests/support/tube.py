"""The example microreactor, and its simulated plant."""

from plant_sim.examples import EXAMPLES
from plant_sim.plant import Plant, Truth
from plant_sim.plant.faults import EQUIPMENT_FAULTS
from supervisor.config import parse_reactor

MICROREACTOR = EXAMPLES / "microreactor.yaml"
POISONED = {"fault": "changed_activity", "reaction": "1", "to": "80%", "at": "20 s"}


def microreactor(*changes):
    """With each (old, new) text replaced."""
    text = MICROREACTOR.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return parse_reactor(text)


def plant(reactor, *faults):
    faults = tuple(EQUIPMENT_FAULTS[fault["fault"]].model_validate(fault) for fault in faults)
    return Plant(Truth(reactor, next(iter(reactor.models.values())).reactions, faults, period=1.0))
