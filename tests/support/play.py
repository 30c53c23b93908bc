"""Plays a shipped example against the simulated plant, with or without its kinetics."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from plant_sim.campaign.scatter import altered
from plant_sim.campaign.trial import as_measured
from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import scans
from plant_sim.plant import Plant
from supervisor import Supervisor

MINUTE = 60.0


def scenario(reactor, more=""):
    with TemporaryDirectory() as folder:
        path = Path(folder) / "scenario.yaml"
        path.write_text(f"reactor: {reactor}\nduration: 24 h\nperiod: 20 s\n{more}")
        return load_scenario(str(path))


def told(reactor, kinetics=True, without=(), **control):
    """The file as the supervisor gets it. `without` names the roles of tags that it lacks."""
    sensors = {tag: s for tag, s in reactor.sensors.items() if s.measures not in without}
    reactor = altered(reactor, sensors=sensors, control=altered(reactor.control, **control))
    return reactor if kinetics else as_measured(reactor)


@dataclass
class Play:
    """One supervisor, over one batch after another."""

    supervisor: Supervisor
    plant: Plant
    start: float = 0.0
    statuses: list = field(default_factory=list)

    @classmethod
    def of(cls, reactor, more="", **how):
        played = scenario(reactor, more)
        return cls(Supervisor(told(played.reactor, **how)), Plant(played.truth))

    def __post_init__(self):
        self._scans = scans(self.plant, math.inf)

    def next_batch(self, plant):
        return Play(self.supervisor, plant, self.now + plant.truth.period)

    @property
    def now(self):
        return self.start + self.plant.time

    def run(self, minutes, edit=lambda samples: samples, until=lambda status: False):
        """Up to that minute of the batch. `edit` stands between instruments and supervisor."""
        first, tags = len(self.statuses), self.supervisor.reactor.sensors
        while self.plant.time < minutes * MINUTE:
            scan = [replace(s, time=s.time + self.start) for s in next(self._scans)]
            status = self.supervisor.step(self.now, edit([s for s in scan if s.sensor in tags]))
            self.statuses.append(status)
            if status.in_control:
                self.plant.obey(status.command)
            if until(status):
                break
        return self.statuses[first:]

    def first(self, test):
        """The minute of the batch at which a status first passes the test."""
        return next(((s.time - self.start) / MINUTE for s in self.statuses if test(s)), math.inf)

    def raised(self, alarm):
        return self.first(lambda status: alarm in {a.name for a in status.alarms})

    @property
    def acted(self):
        return self.first(lambda status: status.command.acts)

    @property
    def alarms(self):
        return {alarm.name for status in self.statuses for alarm in status.alarms}

    @property
    def peak(self):
        """In °C."""
        return self.plant.peak - 273.15


def no_weaker(command, than):
    return (
        (command.jacket_setpoint or math.inf) <= (than.jacket_setpoint or math.inf)
        and command.stop_feed >= than.stop_feed
        and command.quench >= than.quench
    )


def unsupervised_peak(reactor, more, minutes):
    plant = Plant(scenario(reactor, more).truth)
    plant.advance(minutes * MINUTE)
    return plant.peak - 273.15
