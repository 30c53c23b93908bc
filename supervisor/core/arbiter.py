"""The one place that commands. It takes the strongest of all that is asked, and latches it.

So a layer can only add protection, and only the release rule in `latch.py` takes any away.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from policies import Command
from supervisor.core.events import EVENTS, EXCEPTIONS, OVERHEATING, Action, Condition
from supervisor.core.latch import (
    Evidence,
    Latch,
    Limits,
    held_jacket,
    obstacle_to_release,
    signals_in_doubt,
)
from supervisor.event import Event
from supervisor.text import text

POLICY, HELD = "policy", "recovery_held"
_ORDER = {name: place for place, name in enumerate(EVENTS)}
_HOLDING = "The batch is held until it is shown to be safe"


class Verdict(NamedTuple):
    command: Command
    rule: str
    """The event that decided, or `POLICY`, or `HELD`."""
    waiting_for: str | None = None


def apply_exceptions(events: Sequence[Event], met: Collection[Condition]) -> Iterator[Event]:
    """An event that a row of `EXCEPTIONS` covers becomes a note, which says why."""
    rows = [row for row in EXCEPTIONS if row.when in met and not row.keeps_alarm]
    for event in events:
        for row in rows:
            if event.name in row.events and event.estimated >= row.estimated:
                yield event._replace(detail=text("{}; {}", event.detail, row.words), note=True)
                break
        else:
            yield event


def demand(
    standing: Mapping[str, str],
    met: Collection[Condition],
    limits: Limits,
    warmest: float | None,
    feed_remains: bool,
) -> Verdict | None:
    """The strongest action that the events ask for. `standing` holds their details by name.

    `warmest` is the jacket's set point for `Action.STOP_HEATING`.
    """
    least = Action.STOP_FEED if feed_remains else Action.STOP_HEATING
    demanding = {name for name in standing if EVENTS[name].action >= least}
    for row in EXCEPTIONS if demanding else ():
        demanding -= set(row.events if row.keeps_alarm and row.when in met else ())
    if not demanding:
        return None
    name = max(demanding, key=lambda name: (EVENTS[name].action, -_ORDER[name]))
    rule, coldest = EVENTS[name], limits.coldest
    words, jacket = {
        Action.STOP_FEED: ("Feed stopped", None),
        Action.STOP_HEATING: ("Heating limited", warmest or coldest),
    }.get(rule.action, ("Full cooling", coldest))
    quench = rule.action == Action.QUENCH
    return Verdict(Command(jacket, True, quench, f"{words}. {rule.words}", standing[name]), name)


def arbitrate(
    demanded: Verdict | None,
    advice: Command,
    standing: Collection[str],
    evidence: Evidence,
    latch: Latch,
    limits: Limits,
) -> Verdict:
    """Also brings the latch up to date."""
    verdict = Verdict(advice, POLICY)
    if demanded:
        leads = not _exceeds(replace(advice, quench=False), demanded.command)
        first, second = (demanded, verdict) if leads else (verdict, demanded)
        verdict = Verdict(strongest(first.command, second.command), first.rule)
    batch = evidence.batch
    if latch.setpoint is None and batch:
        latch.setpoint = batch.filed or batch.temperature
    latch.overheated |= any(name in standing for name in OVERHEATING)
    if verdict.command.acts or latch.command.acts:
        obstacle = obstacle_to_release(standing, evidence, latch, limits)
        verdict = verdict._replace(waiting_for=obstacle)
        if obstacle and latch.command.acts:
            verdict = _hold(verdict, standing, evidence, latch, limits)
    command = verdict.command
    latch.command = replace(command, quench=False) if command.quench else command
    if not command.acts:
        latch.setpoint, latch.overheated = None, False
    return verdict


def _hold(
    wanted: Verdict, standing: Collection[str], evidence: Evidence, latch: Latch, limits: Limits
) -> Verdict:
    jacket = latch.command.jacket_setpoint
    if evidence.batch and not signals_in_doubt(standing, evidence):
        jacket = held_jacket(latch, evidence.batch, limits)
    grounds = f"waiting for {wanted.waiting_for}"
    held = Command(jacket, latch.command.stop_feed, False, _HOLDING, grounds)
    if wanted.rule == POLICY and not (evidence.armed and wanted.command.acts):
        return Verdict(strongest(held, wanted.command), HELD, wanted.waiting_for)
    return wanted._replace(command=strongest(wanted.command, held))


def _exceeds(command: Command, other: Command) -> bool:
    """Whether it cools more than the other."""
    jacket = command.jacket_setpoint
    return jacket is not None and (other.jacket_setpoint is None or jacket < other.jacket_setpoint)


def strongest(first: Command, second: Command) -> Command:
    """With the reason of the first."""
    jackets = [c.jacket_setpoint for c in (first, second) if c.jacket_setpoint is not None]
    return replace(
        first,
        jacket_setpoint=min(jackets, default=None),
        stop_feed=first.stop_feed or second.stop_feed,
        quench=first.quench or second.quench,
    )
