"""A first-order batch written out by hand, for the reactor of r101.yaml."""

import math
from dataclasses import dataclass, field

import numpy as np

from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from tests.support import R101, edited

LIMIT = 360.15
RECIPE = 320.15
COLDEST = 290.15


def r101(*edits):
    """The reactor, after replacing pieces of its text: old, new, old, new..."""
    changes = zip(edits[::2], edits[1::2], strict=True)
    return parse_reactor(edited(R101.read_text(), changes), "r101.yaml")


@dataclass
class Loop:
    supervisor: Supervisor
    activity: float = 1.0
    cooling: float = 1.0
    obeys: bool = True
    seed: int = 0
    time: float = 0.0
    a: float = 4000.0
    temperature: float = RECIPE
    jacket: float = RECIPE
    setpoint: float = RECIPE
    peak: float = 0.0
    statuses: list = field(default_factory=list)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)

    def samples(self):
        noise = self.rng.standard_normal(3)
        return [
            Sample("TI-101", self.time, self.temperature - 273.15 + 0.1 * noise[0]),
            Sample("TI-102", self.time, self.jacket - 273.15 + 0.1 * noise[1]),
            Sample("AI-103", self.time, self.a / 1000 + 0.08 * noise[2]),
        ]

    def run(self, until, edit=lambda samples: samples, dt=5):
        """Run to `until`; `edit` stands between the instruments and the supervisor."""
        start = len(self.statuses)
        while self.time < until:
            status = self.supervisor.step(self.time, edit(self.samples()))
            self.statuses.append(status)
            asked = status.command.jacket_setpoint if self.obeys and status.in_control else None
            self.setpoint = asked or RECIPE
            self.evolve(dt)
        return self.statuses[start:]

    def evolve(self, span):
        for _ in range(round(span * 2)):
            k = (
                self.activity
                * 1e-4
                * math.exp(87e3 / 8.314462 * (1 / RECIPE - 1 / self.temperature))
            )
            reacted = self.a * -math.expm1(-k / 2)
            self.a -= reacted
            loss = self.cooling * 32e3 / 16e6 * (self.temperature - self.jacket)
            self.temperature += reacted * 115e3 / 4e6 - loss / 2
            self.jacket += (self.setpoint - self.jacket) / 240
            self.peak = max(self.peak, self.temperature)
        self.time += span


def active(status):
    return {alarm.name for alarm in status.alarms if alarm.active}
