"""Records why the action changed, each time that it does."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from policies import Command
from supervisor.core.arbiter import Verdict
from supervisor.core.status import Trace
from supervisor.estimation.estimate import Estimate
from supervisor.forecast.outlook import Figures
from supervisor.model.names import mode_words
from supervisor.stateful import Stateful
from supervisor.text import Wording, text

_NOTABLE_MOVE = 5.0  # K of the jacket's set point
_BY_RESET = "An operator has released the action"
_BY_EVIDENCE = "The recipe is safe again"


@dataclass
class TraceMemory:
    trace: Trace | None = None
    traced: Command = field(default_factory=Command)
    reset: bool = False
    """An operator has released the action since the last step."""


class Tracer(Stateful[TraceMemory]):
    def __init__(self, mechanisms: Sequence[str], wording: Wording) -> None:
        self._mechanisms, self._wording, self._memory = mechanisms, wording, TraceMemory()

    def begin_batch(self) -> None:
        """The trace of an action that is in force outlasts its batch."""
        if not self._memory.traced.acts:
            self._memory = TraceMemory()

    def note_reset(self) -> None:
        self._memory.reset = True

    def follow(
        self,
        time: float,
        verdict: Verdict,
        estimate: Estimate | None,
        figures: Figures | None,
        temperature: float | None,
        mtsr: float | None,
    ) -> Trace | None:
        memory, command = self._memory, verdict.command
        if command is not memory.traced and _differ(command, memory.traced):
            memory.traced = command
            reason = command.reason or (_BY_RESET if memory.reset else _BY_EVIDENCE)
            memory.trace = Trace(
                time=time,
                action=self._describe(command),
                rule=verdict.rule,
                grounds=f"{reason}: {command.grounds}" if command.grounds else reason,
                hypothesis=self._hypothesis(estimate) if estimate else None,
                temperature=temperature,
                peak_temperature=figures.peak if figures else None,
                limit_probability=figures.limit_probability if figures else None,
                time_to_no_return=figures.time_to_no_return if figures else None,
                mtsr=mtsr,
            )
        memory.reset = False
        return memory.trace

    def _hypothesis(self, estimate: Estimate) -> str:
        name, chance = self._mechanisms[estimate.leader], estimate.probabilities[estimate.leader]
        modes = ", then ".join(map(mode_words, estimate.modes[-3:]))
        return f"{name} ({chance:.0%}), with {modes or 'no fault'}"

    def _describe(self, command: Command) -> str:
        jacket = command.jacket_setpoint
        parts = [self._wording(text("jacket to {:temperature}", jacket))] if jacket else []
        parts += ["feed stopped"] * command.stop_feed + ["quench"] * command.quench
        return ", ".join(parts) or "handed back to the recipe"


def _differ(a: Command, b: Command) -> bool:
    moved = abs((a.jacket_setpoint or 0.0) - (b.jacket_setpoint or 0.0)) >= _NOTABLE_MOVE
    return moved or (a.stop_feed, a.quench, a.reason) != (b.stop_feed, b.quench, b.reason)
