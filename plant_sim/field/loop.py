"""The loop closed by a real PLC, in real time. The broker carries only statuses and orders."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from queue import SimpleQueue
from typing import Self

from paho.mqtt.client import Client, MQTTMessage

from plant_sim.drills.scenario import Scenario
from plant_sim.field.server import Endpoint
from plant_sim.field.wiring import GIVE_PERMIT, WITHDRAW_PERMIT, Wiring
from plant_sim.loop import Scan, scans
from plant_sim.plant import Instruments, Plant
from plant_sim.plant.faults import LinkLoss, NoPermit
from plant_sim.plant.instruments import dropped_out
from plant_sim.supervision import Supervision, on_clock, supervisor_topics
from plant_sim.waiting import Notice, wait_until
from supervisor import Sample, Status
from supervisor.config import InputError, Reactor
from supervisor.config.fields import PERIOD
from supervisor.edge.mqtt.connection import Broker, connected

_LONGEST_SCAN = 1.0  # s
_SILENCE = 5.0  # s without a status, after which the supervisor counts as gone
_SAME_READING = 2.0  # K


def for_the_field(scenario: Scenario) -> Scenario:
    """The scenario in real time. Raises InputError if it needs the simulated DCS."""
    file = scenario.file
    needs = [f"the fault {f.fault}" for f in file.faults if isinstance(f, NoPermit | LinkLoss)]
    needs += ["'expect: sheds'"] * (file.expect.sheds is not None)
    if needs:
        raise InputError(
            f"{scenario.name}: {needs[0]} is for the simulated DCS, which --field replaces; "
            "to test the PLC's permit and watchdog, run exoguard accept"
        )
    period = min(file.period, _LONGEST_SCAN)
    file = file.model_copy(update={"period": period})
    return replace(scenario, file=file, truth=replace(scenario.truth, period=period))


@dataclass(frozen=True)
class Field:
    endpoint: Endpoint
    by_valve: bool
    timeout: float

    @classmethod
    def of_flags(cls, url: str | None, valve: bool, timeout: str, speed: float) -> Self | None:
        if not url:
            if valve:
                raise InputError("--valve needs --field")
            return None
        if speed != 1:
            raise InputError("--field runs in real time, as the PLC's timers do; remove --speed")
        return cls(Endpoint.parse(url), valve, PERIOD.of_flag("--timeout", timeout))

    @contextmanager
    def wired(self, broker: Broker, reactor: Reactor) -> Iterator["FieldLink"]:
        """It prints the I/O list to the standard error."""
        wiring, inbox = Wiring(reactor, self.by_valve), SimpleQueue[MQTTMessage]()
        print(*self.endpoint.describe(wiring.image), sep="\n", file=sys.stderr)
        with (
            connected(broker, "sim", supervisor_topics(reactor), inbox.put) as client,
            self.endpoint.serving(wiring.image),
        ):
            yield FieldLink(client, inbox, reactor, wiring, self)


class FieldLink(Supervision):
    def __init__(
        self,
        client: Client,
        inbox: SimpleQueue[MQTTMessage],
        reactor: Reactor,
        wiring: Wiring,
        field: Field,
    ) -> None:
        super().__init__(client, inbox, reactor)
        self._wiring, self._field = wiring, field
        self._status: Status | None = None
        self._status_at = -math.inf

    def prepare(self, plant: Plant, recipe: str | None) -> None:
        """Serve the batch as it is at its start, until the loop is whole. Then begin a new batch.

        No reading is good before the supervisor has shown itself to be one for drills.
        """
        instruments, timeout = Instruments(plant), self._field.timeout

        def listen() -> str | None:
            self._listen(time.monotonic() + plant.truth.period)
            return self._gone()

        def serve(missing: Callable[[], str | None]) -> str | None:
            self._show(plant, instruments.scan())
            return listen() or self._missing() or missing()

        wait_until(listen, timeout)
        wait_until(lambda: serve(self._unread), timeout)
        # The batch before may have ended in a shed, which leaves its cooling in the PLC.
        self._press(WITHDRAW_PERMIT)
        self.follow_on(recipe)
        self._press(GIVE_PERMIT)
        wait_until(lambda: serve(self._not_in_control), timeout)

    def _press(self, button: str) -> None:
        self._wiring.image.show(button, True)
        self._listen(time.monotonic() + _LONGEST_SCAN)
        self._wiring.image.show(button, False)

    def _gone(self) -> str | None:
        if time.monotonic() - self._status_at < _SILENCE:
            return None
        start = "exoguard run REACTOR_FILE --drill --broker URL"
        return f"a status on {self._topics.status}; start the supervisor with: {start}"

    def _missing(self) -> str | None:
        return self._wiring.missing(self._field.endpoint) or self._gone()

    def _unread(self) -> str | None:
        """The supervisor must see this plant, and no other, before it is given any order."""
        assert self._status
        for tag, sensor in self._wiring.sensors.items():
            served, good = self._wiring.image.inputs[tag]
            if not good or sensor.measures not in ("temperature", "jacket_temperature"):
                continue
            health = self._status.sensors.get(tag)
            if health is None or health.value is None or (health.age or 0.0) > _SILENCE:
                return f"the supervisor to read {tag} from the PLC"
            if abs(health.value - sensor.unit.to_si(float(served))) > _SAME_READING:
                return f"the supervisor to read the field's value of {tag}; it reads another"
        return None

    def _not_in_control(self) -> str | None:
        assert self._status
        if self._reactor.control.mode != "closed_loop" or self._status.in_control:
            return None
        alarms = ", ".join(alarm.name for alarm in self._status.alarms if alarm.active)
        return f"the supervisor to be in control; give the permit (alarms: {alarms or 'none'})"

    def play(self, plant: Plant, duration: float) -> Iterator[Scan]:
        due, notice, jacket = time.monotonic(), Notice(), plant.truth.reactor.jacket
        self._status_at = due
        for samples in scans(plant, duration):
            self._show(plant, samples)
            # Time that this process loses is not made up for, which would outrun the PLC.
            due = max(due + plant.truth.period, time.monotonic())
            status = self._listen(due)
            outputs = self._wiring.outputs(plant.measure("recipe_jacket"))
            if jacket:
                outputs = outputs._replace(jacket=min(max(outputs.jacket, jacket.min), jacket.max))
            plant.drive(outputs)
            notice.update(self._missing())
            served = [sample for sample in samples if sample.sensor in self._wiring.sensors]
            yield status and on_clock(status, plant.time), served

    def _show(self, plant: Plant, samples: list[Sample]) -> None:
        self._wiring.show_samples(samples, dropped_out(plant))
        due = (feed for feed, is_due in plant.feeds_due.items() if is_due)
        self._wiring.show_recipe(plant.measure("recipe_jacket"), due)

    def _listen(self, until: float) -> Status | None:
        """The newest status that arrives by then."""
        newest = None
        while message := self._next(until):
            if status := self._status_in(message):
                newest, self._status, self._status_at = status, status, time.monotonic()
        return newest
