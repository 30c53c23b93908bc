"""What is valid in a reactor file, and yet probably not what its author wants."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import listed
from supervisor.config.steps import Stage
from supervisor.config.units import celsius, duration
from supervisor.guards.heat_balance import why_not
from supervisor.model.build import build_models
from supervisor.offline.check import pressure
from supervisor.offline.check.adiabatic import is_continuous

_LEAST_RESERVE = 5.0  # K between the recipe and the coldest jacket
_LEAST_BARRIER = 5e3  # J/mol


def advise(reactor: Reactor) -> Iterator[str]:
    yield from _on_equipment(reactor)
    yield from _on_sensors(reactor)
    yield from pressure.advise(reactor)
    yield from gaps(reactor)
    yield from _on_doses(reactor)
    yield from _on_steps(reactor)
    if reactor.models:
        yield from on_chemistry(reactor)
    elif not reactor.states_heat:
        yield "There are no models, so no forecast: only the temperature record is watched."


def _on_equipment(reactor: Reactor) -> Iterator[str]:
    jacket, vessel, setpoint = reactor.jacket, reactor.vessel, reactor.setpoint
    if jacket and not jacket.time_constant.value:
        yield (
            f"The jacket has no 'time_constant', so forecasts take {duration(reactor.jacket_lag)}. "
            "A slower jacket would be called on too late; add like 'time_constant: 120 s'."
        )
    if jacket and setpoint and max(setpoint.values) - jacket.min < _LEAST_RESERVE:
        yield f"The jacket's 'min', {celsius(jacket.min)}, leaves hardly any cooling in reserve."
    if not jacket and not reactor.feeds and reactor.control.mode == "closed_loop":
        yield "With no jacket and no feed, all that the supervisor can ask for is a quench."
    planned = [
        *(setpoint.values if setpoint else ()),
        vessel.temperature.value if vessel.temperature else 0,
    ]
    if not reactor.stages and max(planned) >= vessel.max_temperature - reactor.control.margin:
        yield "The recipe itself comes within 'control.margin' of the limit."
    # A distillation is meant to boil.
    limits = [
        s.limit for s in reactor.stages if s.work_up != "distillation" and not s.boiling_point
    ]
    limit = max(limits, default=0.0) if reactor.stages else vessel.max_temperature
    if not reactor.solvent and (vessel.boiling_point or math.inf) < limit:
        yield "The batch boils below 'max_temperature', and the model knows nothing of boiling."
    corners = [*(setpoint.times if setpoint else ()), *(f.start for f in reactor.feeds.values())]
    if reactor.models and max(corners, default=0.0) > (horizon := reactor.horizon):
        yield f"The recipe outlasts the {duration(horizon)} looked ahead; raise 'control.horizon'."


def _on_sensors(reactor: Reactor) -> Iterator[str]:
    thermometers = {t: s for t, s in reactor.sensors.items() if s.measures == "temperature"}
    if not thermometers:
        yield "No sensor measures the temperature, so a loss of cooling would be seen late."
    for tag, sensor in thermometers.items():
        if sensor.lag > reactor.reaction_time:
            yield f"{tag} lags by more than the reaction time, {duration(reactor.reaction_time)}."
        if sensor.range and sensor.range[1] < reactor.vessel.max_temperature:
            yield f"{tag}'s range ends below the limit."


def gaps(reactor: Reactor) -> Iterator[str]:
    """The failures that these sensors cannot show. `exoguard assess` finds what they cost."""
    roles = Counter(sensor.measures for sensor in reactor.sensors.values())
    if roles["temperature"] == 1 and reactor.vessel.kind == "stirred":
        yield (
            f"{reactor.primary_sensors[0]} is the batch's only thermometer, so if it drifts or "
            "freezes it can hide a runaway; add a second one."
        )
    if reactor.jacket and not roles["jacket_temperature"]:
        yield (
            "No sensor measures jacket_temperature, so a fault of the cooling shows only once the "
            "batch has warmed; add one."
        )
    if unmetered := {
        f.part_of or n: None for n, f in reactor.feeds.items() if not reactor.meters[n]
    }:
        yield (
            f"No sensor meters the feed {listed(list(unmetered))}, so a wrong rate or amount shows "
            "only by its heat; add one that measures feed_rate or feed_amount."
        )
    if not reactor.feeds or is_continuous(reactor):
        return
    if reason := why_not(reactor):
        yield f"No heat balance guards against a reaction that stalls, since {reason}."
    if not roles["stirrer"]:
        yield (
            "No tag measures 'stirrer', so feed can build up unmixed before a stopped stirrer is "
            "noticed; add like 'XS-101: {measures: stirrer}'."
        )


def _on_doses(reactor: Reactor) -> Iterator[str]:
    for name, feed in reactor.whole_feeds.items():
        if feed.heat and feed.accumulation is None and not reactor.models:
            yield (
                f"feeds.{name} has no 'accumulation', so the MTSR counts all of the dose, "
                f"and the supervisor expects {tuning.USUAL_ACCUMULATION:.0%}."
            )


def on_recipes(vessel: Reactor) -> Iterator[str]:
    """About the file as a whole."""
    if len(vessel.recipes) > 1 and "recipe" not in vessel.labels.values():
        yield (
            "There are several recipes and no tag that measures 'recipe', so an operator must "
            "choose one for each batch; add like 'RECIPE: {measures: recipe}'."
        )


def _on_steps(reactor: Reactor) -> Iterator[str]:
    stages = reactor.stages

    def named(chosen: Iterable[Stage]) -> str:
        phases = list(dict.fromkeys(stage.phase for stage in chosen))
        return listed(phases) if phases else ""

    def boils(stage: Stage) -> bool:
        own = stage.boiling_point or reactor.boiling_point or math.inf
        return stage.warmest >= own and not (reactor.vessel.closed or reactor.condenser)

    if near := named(s for s in stages if s.warmest >= s.limit - reactor.control.margin):
        yield f"The set point of {near} comes within 'control.margin' of the step's limit."
    if boiling := named(s for s in stages if boils(s) and s.work_up != "distillation"):
        yield (
            f"The set point of {boiling} reaches the boiling point, so the heat of boiling would "
            "count as a fault; add 'work_up: distillation', or lower the set point."
        )
    runs = Counter(stage.phase for stage in stages)
    unsure = named(s for s in stages if s.optional or runs[s.phase] > 1)
    if unsure and "phase" not in reactor.labels.values():
        yield (
            f"No tag measures 'phase', so the optional or repeated steps ({unsure}) must be "
            "inferred from the set point and the feed; add like 'PHASE: {measures: phase}'."
        )
    feeds = list(reactor.feeds.values())
    quenches = (s for s in stages if s.work_up == "quench" and s.feed is not None)
    if cold := named(s for s in quenches if not (reactor.models or feeds[s.feed or 0].heat)):
        yield f"The feed of the quench {cold} has no 'heat', so its MTSR leaves that heat out."
    jacket = reactor.jacket
    if jacket and (
        far := named(s for s in stages if s.coldest < jacket.min or s.warmest > jacket.max)
    ):
        yield f"The set point of {far} is not between the jacket's 'min' and 'max'."


def on_chemistry(reactor: Reactor) -> Iterator[str]:
    models = build_models(reactor)
    exact = [name for name, m in models.items() if not any(p.fitted for p in m.parameters)]
    if exact:
        where = "anywhere" if len(exact) == len(models) else f"in {', '.join(exact)}"
        yield (
            f"There is no +- {where}, so the forecast takes every constant as exact; "
            "add like 'k: 1e-4 1/s +- 35%'."
        )
    for name, mechanism in reactor.models.items():
        if all(reaction.enthalpy.value >= 0 for reaction in mechanism.reactions):
            yield f"No reaction of '{name}' gives heat; an exothermic enthalpy is negative."
        if any(0 < r.activation_energy.value < _LEAST_BARRIER for r in mechanism.reactions):
            yield f"An activation energy of '{name}' is under 5 kJ/mol; is it J for kJ?"
        values = (v for r in mechanism.reactions for v in (r.enthalpy, r.activation_energy))
        if any(value.sd and not value.value for value in values):
            yield (
                f"A +- on an energy of zero in '{name}' has no effect, since energies are "
                "estimated as multiples; write a guess that is not zero."
            )
