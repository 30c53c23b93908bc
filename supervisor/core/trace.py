"""Records why the action changed, each time that it does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from policies import Command
from supervisor.config.units import celsius
from supervisor.core.arbiter import Verdict
from supervisor.core.status import Trace

_NOTABLE_MOVE = 5.0  # K of the jacket's set point
_BY_RESET = "An operator has released the action"
_BY_EVIDENCE = "The recipe is safe again"
_FIGURES = ("temperature", "peak_temperature", "limit_probability", "time_to_no_return", "mtsr")


@dataclass
class Tracer:
    trace: Trace | None = None
    traced: Command = Command()  # noqa: RUF009 - it is frozen
    reset: bool = False
    """An operator has released the action since the last step."""

    def follow(
        self,
        time: float,
        verdict: Verdict,
        figures: Mapping[str, Any],
        hypothesis: Callable[[], str] | None,
    ) -> Trace | None:
        """`figures` are fields of the status."""
        command, rule, _ = verdict
        if command is not self.traced and _differ(command, self.traced):
            self.traced = command
            reason = command.reason or (_BY_RESET if self.reset else _BY_EVIDENCE)
            self.trace = Trace(
                time,
                describe(command),
                rule,
                f"{reason}: {command.grounds}" if command.grounds else reason,
                hypothesis() if hypothesis else None,
                *map(figures.get, _FIGURES),
            )
        self.reset = False
        return self.trace


def _differ(a: Command, b: Command) -> bool:
    moved = abs((a.jacket_setpoint or 0.0) - (b.jacket_setpoint or 0.0)) >= _NOTABLE_MOVE
    return moved or (a.stop_feed, a.quench, a.reason) != (b.stop_feed, b.quench, b.reason)


def describe(command: Command) -> str:
    parts = [f"jacket to {celsius(command.jacket_setpoint)}"] if command.jacket_setpoint else []
    parts += ["feed stopped"] * command.stop_feed + ["quench"] * command.quench
    return ", ".join(parts) or "handed back to the recipe"
