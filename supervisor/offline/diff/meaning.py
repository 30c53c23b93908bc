"""Restates a recipe with its defaults filled in, so that two spellings of it become equal."""

import math
from typing import Any, NamedTuple

from supervisor.config import Reactor
from supervisor.config.chemistry import Mechanism, Reaction
from supervisor.config.programme import Programme
from supervisor.config.steps import Stage, Step
from supervisor.config.timeline import unrolled
from supervisor.config.units import Uncertain
from supervisor.edge.mqtt.codec import plant_unit
from supervisor.guards.trip_settings import pressure_trips, temperature_trips
from supervisor.inputs.state import Limit


class Stated(NamedTuple):
    """A value in SI, or a section, and the plain data that the file has in its place."""

    value: Any
    written: Any = None

    def part(self, key: str | int) -> "Stated":
        """What is infinite or empty counts as not stated."""
        whole, written = self
        value = whole.get(key) if isinstance(whole, dict) else getattr(whole, str(key), None)
        written = written if isinstance(written, dict) else {}
        text = written.get(str(key)) or (written.get("mass") if key == "volume" else None)
        return Stated(None if value in (math.inf, ()) else value, text)


class StepRun(NamedTuple):
    """One run of a step."""

    name: str
    step: Stated
    trip: float


def restated(recipe: Reactor) -> Reactor:
    """With `steps`, the limits, trips and set points are those of `step_runs`."""
    pressure, vessel = pressure_trips(recipe), recipe.vessel
    control = {
        "reaction_time": recipe.reaction_time,
        "horizon": recipe.horizon,
        "trip_temperature": _trip(recipe, vessel.max_temperature),
        "trip_pressure": pressure.trip if pressure else recipe.control.trip_pressure,
    }
    changes: dict[str, Any] = {
        "vessel": vessel.model_copy(update={"pressure": vessel.starting_pressure}),
        "feeds": recipe.whole_feeds,
        "models": {n: _mechanism(m, recipe.priors[n]) for n, m in recipe.models.items()},
        "control": recipe.control.model_copy(update=control),
    }
    for name in ("jacket", "controller"):
        if (section := getattr(recipe, name)) and (setpoint := section.setpoint):
            first = Programme(setpoint.times[:1], setpoint.values[:1])
            setpoint = first if recipe.stages else _corners(setpoint)
            changes[name] = section.model_copy(update={"setpoint": setpoint})
    if (jacket := changes.get("jacket", recipe.jacket)) and not jacket.time_constant.value:
        changes["jacket"] = jacket.model_copy(
            update={"time_constant": Uncertain(recipe.jacket_lag)}
        )
    return recipe.model_copy(update=changes)


def restated_vessel(reactor: Reactor) -> Reactor:
    """For the keys that can stand only at the top level."""
    gateway = reactor.gateway
    changes = {
        "unit": plant_unit(reactor),
        "report_by_exception": gateway.by_exception,
        "tags": {sensor: tag for sensor, tag in gateway.tags.items() if sensor != tag},
    }
    return reactor.model_copy(update={"gateway": gateway.model_copy(update=changes)})


def step_runs(recipe: Stated) -> list[StepRun]:
    """A phase that comes several times is numbered from its second time on."""
    reactor, runs, phases = recipe.value, [], list[str]()
    for (path, step), stage in zip(unrolled(reactor.steps), reactor.stages, strict=True):
        written = recipe.written
        for key in path:
            written = written[key]
        phases.append(step.phase)
        name = step.phase + f" ({phases.count(step.phase)})" * (phases.count(step.phase) > 1)
        full = _step(reactor, step, stage)
        runs.append(StepRun(name, Stated(full, written), _trip(reactor, stage.limit)))
    return runs


def _step(recipe: Reactor, step: Step, stage: Stage) -> Step:
    assert recipe.setpoint
    changes: dict[str, Any] = {"max_temperature": stage.limit}
    # After an optional step, the set point that stays depends on whether that has run.
    if not any(other.optional and other.start < stage.start for other in recipe.stages):
        changes["setpoint"] = step.setpoint or recipe.setpoint.at(stage.start)
    if step.feed and stage.feed is not None:
        part = [*recipe.feeds.values()][stage.feed]
        changes["portion"] = part.volume / recipe.whole_feeds[step.feed].volume
    return step.model_copy(update=changes)


def _trip(recipe: Reactor, limit: float) -> float:
    return temperature_trips(recipe, Limit(limit, limit, limit)).trip


def _corners(programme: Programme) -> Programme:
    """Without the points at which the slope does not change."""
    times, values = programme.times, programme.values

    def is_corner(n: int) -> bool:
        before = (values[n] - values[n - 1]) * (times[n + 1] - times[n])
        after = (values[n + 1] - values[n]) * (times[n] - times[n - 1])
        return times[n] in (times[n - 1], times[n + 1]) or not math.isclose(before, after)

    kept = [n for n in range(len(times)) if n in (0, len(times) - 1) or is_corner(n)]
    return Programme(tuple(times[n] for n in kept), tuple(values[n] for n in kept))


def _mechanism(mechanism: Mechanism, prior: float) -> Mechanism:
    reactions = tuple(map(_reaction, mechanism.reactions))
    return mechanism.model_copy(update={"prior": prior, "reactions": reactions})


def _reaction(reaction: Reaction) -> Reaction:
    back = reaction.reverse
    reverse = back and back.model_copy(update={"orders": reaction.reverse_orders})
    return reaction.model_copy(update={"orders": reaction.forward_orders, "reverse": reverse})
