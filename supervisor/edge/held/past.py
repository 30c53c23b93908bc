"""Whether the service knows what the DCS holds. While it does not, it sends nothing weaker."""

from collections.abc import Sequence

from supervisor.config import Reactor
from supervisor.core import Status
from supervisor.edge.recipes import recipe_named
from supervisor.signals import Sample
from supervisor.signals.readings import as_number

_SIGN_OF_RECOVERY = 10.0  # K
_JACKET = ("jacket_setpoint", "jacket_temperature")


class Past:
    """Without a record, there are two cases.

    If there is a trace of an earlier run, the past is unknown until the supervisor has the evidence
    for a release. If there is none, this is the first run unless the first readings look like a
    recovery.
    """

    def __init__(self, reactor: Reactor, traced: bool) -> None:
        self._reactor = reactor
        self.known = reactor.control.mode != "closed_loop"
        self._traced = traced
        self._waiting_for = "the first readings"

    @property
    def needs_evidence(self) -> bool:
        return self._traced and not self.known

    @property
    def detail(self) -> str:
        return f"no command is sent; waiting for {self._waiting_for}, or for an operator's reset"

    def find_trace(self) -> None:
        self._traced = True

    def judge(self, status: Status, samples: Sequence[Sample], asked_for_evidence: bool) -> None:
        """Take a status, and the samples of its step."""
        if self.known:
            return
        if asked_for_evidence:
            self._waiting_for = status.waiting_for or self._waiting_for
            self.known = status.waiting_for is None and not status.command.acts
        elif not self._traced:
            self._traced = any(self._suggests_recovery(s, status) for s in samples)
            healths = map(status.sensors.get, self._reactor.batch_sensors)
            seen = any(health and health.working for health in healths)
            self.known = seen and not self._traced

    def _suggests_recovery(self, sample: Sample, status: Status) -> bool:
        """The jacket is much colder than the recipe's, or the batch much warmer.

        The sample is taken raw, since the signal checks hold back a surprising first value.
        """
        sensor = self._reactor.sensors[sample.sensor]
        charged = recipe_named(self._reactor, status.recipe).vessel.temperature
        usual = [value for value in (status.recipe_jacket, charged and charged.value) if value]
        if not (usual and sample.good) or sensor.is_error_code(sample.value):
            return False
        value = sensor.unit.to_si(as_number(sample.value))
        if sensor.measures == "temperature":
            return value > max(usual) + _SIGN_OF_RECOVERY
        return sensor.measures in _JACKET and value < min(usual) - _SIGN_OF_RECOVERY
