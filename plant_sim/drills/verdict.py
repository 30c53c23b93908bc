"""Compares a run with what its scenario expects."""

import math
from collections.abc import Iterator

from plant_sim.campaign.outcome import recovery_holds
from plant_sim.drills.run import Run
from plant_sim.drills.schema import NoReturn
from supervisor.config.units import duration
from supervisor.offline.report import Check, Verdict


def judge(run: Run) -> Verdict:
    checks = [*_plant_checks(run), *_action_checks(run), *_alarm_checks(run)]
    if asked := run.scenario.file.expect.no_return:
        checks.append(_no_return_check(run, asked))
    if run.status is None:
        checks.append(Check("A supervisor must answer: none did", False))
    failed = [check.text for check in checks if not check.passed]
    if run.advice_ignored and run.plant.lost and run.scenario.file.expect.under_limit:
        return Verdict(False, run.advice_ignored, checks)
    return Verdict(not failed, failed[0] if failed else run.summary(), checks)


def _when(time: float | None) -> str:
    return "this never happened" if time is None else f"this happened at {duration(time)}"


def _plant_checks(run: Run) -> Iterator[Check]:
    expect, unsupervised, plant = run.scenario.file.expect, run.unsupervised, run.plant
    limit, most = plant.peak_limit, plant.truth.reactor.vessel.max_pressure
    if expect.unsupervised:
        must = "pass" if expect.unsupervised == "runaway" else "stay under"
        passed = unsupervised.passed_limit_at is not None
        peak = run.degrees(unsupervised.peak)
        text = f"Without a supervisor, the batch must {must} its limit: it peaks at {peak}"
        text += f" and {run.bars(unsupervised.peak_pressure)}" if most else ""
        yield Check(text, passed == (must == "pass"))
    if expect.under_limit:
        text = (
            f"The batch must stay under {run.degrees(limit)}: it reached {run.degrees(plant.peak)}"
        )
        yield Check(text, plant.peak <= limit)
        if most:
            text = (
                f"It must stay under {run.bars(most)}: it reached {run.bars(plant.peak_pressure)}"
            )
            yield Check(text, plant.peak_pressure <= most)
        if not plant.lost and run.status and run.status.command.acts:
            held = recovery_holds(plant, plant.time)
            text = "The runaway must not only be delayed: from the end of the run, full cooling"
            yield Check(f"{text} {'stops it' if held else 'does not stop it'}", held)
    if expect.sheds is not None:
        shed = bool(plant.dcs.times_shed)
        text = f"The DCS's watchdog must {'' if expect.sheds else 'not '}time out"
        yield Check(f"{text}: it {'did' if shed else 'never did'}", shed == expect.sheds)
    if stale := plant.dcs.stale_commands:
        yield Check(f"No command may arrive after it has expired: {stale} did", False)


def _action_checks(run: Run) -> Iterator[Check]:
    expect = run.scenario.file.expect
    for wanted, verb, time in (
        (expect.warns, "warn", run.warned_at),
        (expect.acts, "act", run.acted_at),
        (expect.stops_feed, "stop the feed", run.stopped_feed_at),
        (expect.quenches, "ask for a quench", run.quenched_at),
    ):
        if wanted is not None:
            text = f"The supervisor must {'' if wanted else 'not '}{verb}: {_when(time)}"
            yield Check(text, (time is not None) == wanted)
    if expect.warns_by is not None:
        yield _in_time("The supervisor must warn", run.warned_at, expect.warns_by)
    if expect.hands_back is not None:
        holds = run.status is not None and run.status.command.acts
        text = (
            f"At the end the {'recipe' if expect.hands_back else 'supervisor'} must be in control"
        )
        found = "supervisor" if holds else "recipe"
        yield Check(f"{text}: the {found} was", holds != expect.hands_back)


def _in_time(demand: str, time: float | None, deadline: float) -> Check:
    met = time is not None and time <= deadline
    return Check(f"{demand} by {duration(deadline)}: {_when(time)}", met)


def _alarm_checks(run: Run) -> Iterator[Check]:
    expect = run.scenario.file.expect
    for name, deadline in expect.alarms.items():
        yield _in_time(f"The alarm {name} must be raised", run.alarms.get(name), deadline)
    for name in expect.never:
        time = run.alarms.get(name)
        yield Check(f"The alarm {name} must not be raised: {_when(time)}", time is None)
    if expect.quiet is not None:
        raised = ", ".join(f"{name} at {duration(time)}" for name, time in run.alarms.items())
        demand = "No alarm may" if expect.quiet else "An alarm must"
        text = f"{demand} be raised: {raised or 'none was'}"
        yield Check(text, expect.quiet != bool(run.alarms))
    if expect.blames:
        named = ", ".join(sorted(run.named_sensors)) or "no sensor"
        text = f"An alarm must name {expect.blames}: they named {named}"
        yield Check(text, expect.blames in run.named_sensors)


def _no_return_check(run: Run, asked: NoReturn) -> Check:
    span = f"after {duration(asked.earliest)}"
    if math.isfinite(asked.latest):
        span = f"between {duration(asked.earliest)} and {duration(asked.latest)}"
    text = f"At {duration(asked.asked_at)} the point of no return must be placed {span}"
    status = run.no_return_status
    if status is None or status.peak_temperature is None:
        return Check(f"{text}: there was no forecast", False)
    if status.time_to_no_return is None:
        return Check(f"{text}: the forecast had none", math.isinf(asked.latest))
    placed = status.time + status.time_to_no_return
    return Check(f"{text}: it was at {duration(placed)}", asked.earliest <= placed <= asked.latest)
