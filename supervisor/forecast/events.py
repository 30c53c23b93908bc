"""Turns what a forecast cycle has found into events: departures from the file, and threats."""

import math
from collections.abc import Iterator, Sequence

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.estimation.estimate import Estimate
from supervisor.estimation.hypotheses import Gaussian
from supervisor.event import Event
from supervisor.forecast.misfit import contradicted, keeps_missing
from supervisor.forecast.outlook import Figures
from supervisor.inputs.state import Limit, PlantState
from supervisor.model.names import key_words
from supervisor.model.reactor_model import ReactorModel
from supervisor.text import Words, text

COOLING_DEADLINE = "cooling must be back within"
"""In `no_return_near`, if its time is that by which lost cooling has to be repaired."""
_SLOW_DECAYS = ("heat_transfer_fouled", "catalyst_activity_lost", "flow_blocked")


def off_recipe(plant: PlantState) -> Iterator[Event]:
    if (offset := plant.progress.offset) > tuning.ON_RECIPE:
        yield Event("off_recipe", text("by {:.0f K}", offset))


def misfits(
    name: str, model: ReactorModel, estimate: Estimate, hypotheses: Sequence[Gaussian], since: float
) -> Iterator[Event]:
    """Of the leading mechanism, which is called `name`. The last cycle was at `since`."""
    reaction_time = model.faults.reaction_time
    if keeps_missing(estimate.time, reaction_time, estimate.strayed_at, hypotheses[0].onsets):
        yield Event("no_model_fits", f"even the best, {name}, keeps mispredicting them")
    elif wrong := contradicted(model, hypotheses):
        yield Event("no_model_fits", f"{key_words(wrong)} would have to be far above the file's")
    if estimate.failed_at is not None and estimate.failed_at >= since:
        yield Event("estimator_failed", name)


def matters(
    departure: Event, reactor: Reactor, estimate: Estimate, figures: Figures, limit: Limit
) -> bool:
    """Whether it needs an operator although the forecast is good."""
    if departure.name == "cooling_lost":
        target = limit.temperature - reactor.control.margin
        return figures.uncooled >= target or estimate.start.feeding
    if departure.name in _SLOW_DECAYS:
        # No end of a batch puts them right.
        return any(math.isinf(feed.volume) for feed in reactor.feeds.values())
    return departure.name in ("sensor_drifts", "estimator_failed", "condenser_overloaded")


def limits_passed(reactor: Reactor, estimate: Estimate, limit: Limit) -> Iterator[Event]:
    temperature, pressure = estimate.present.temperature, estimate.head_space.pressure
    if temperature >= limit.temperature:
        yield Event("limit_passed", text("by estimate, {:temperature}", temperature))
    if temperature >= limit.quench:
        yield Event("quench_requested", "the limit is passed")
    if pressure and (most := reactor.vessel.max_pressure) and pressure >= most:
        yield Event("pressure_limit_passed", text("by estimate, {:pressure}", pressure))


def _limit_words(figures: Figures) -> str:
    return f"{figures.first_limit} limit" if figures.first_limit else "limit"


def _left_alone(figures: Figures) -> Words:
    pressure = text(" and {:pressure}", figures.peak_pressure) if figures.peak_pressure else ""
    template = "expected peak {:temperature}{}, {:.0%} chance of passing the {}"
    if figures.limit_probability < tuning.TOLERATED_RISK:
        template = "expected peak {:temperature}{}; it may come within the margin of the {}"
        return text(template, figures.peak, pressure, _limit_words(figures))
    return text(template, figures.peak, pressure, figures.limit_probability, _limit_words(figures))


def possible_threat(figures: Figures) -> Iterator[Event]:
    """The note for figures that show a threat, which may be too new or too distant for an alarm."""
    if figures.threatening:
        detail = text("{}; this is not yet certain or near enough to act on", _left_alone(figures))
        yield Event("runaway_forecast", detail, note=True)


def threats(
    reactor: Reactor,
    figures: Figures,
    plant: PlantState,
    bad: bool,
    learning: bool,
    tentative: bool,
) -> Iterator[Event]:
    """While `learning`, the estimate is uncertain only because there are few readings yet.

    `tentative` figures come soon after a change, and the ones before them were not unrecoverable.
    """
    reaction_time, loop = reactor.reaction_time, plant.loop
    limit = _limit_words(figures)
    if bad:
        yield Event("runaway_forecast", _left_alone(figures))
    if figures.failed:
        yield Event("forecast_failed")
    if figures.failed or not (bad or figures.needs_repair):
        return
    no_return = figures.time_to_no_return
    settled = not learning or figures.limit_probability >= 1
    believed = settled or figures.limit_probability >= tuning.CONSENSUS
    if no_return and figures.needs_repair:
        yield Event("no_return_near", text("{} {:duration}", COOLING_DEADLINE, no_return))
    elif no_return is not None and no_return < tuning.NO_RETURN_NEAR * reaction_time and believed:
        which = f", by the {limit}" * bool(figures.first_limit)
        yield Event("no_return_near", text("{:duration} left{}", no_return, which))
    tried = loop.disobeys or not loop.stuck  # otherwise the jacket may yet obey a command
    if figures.time_to_limit is not None and settled and tried:
        template = "the {} is {:duration} away despite full cooling"
        detail = text(template, limit, figures.time_to_limit)
        yield Event("unrecoverable", detail)
        # If the step is in doubt, so is the limit that the forecast has used.
        surely = plant.limit.quench <= reactor.vessel.max_temperature - plant.limit.shift + 1e-9
        # A quench cannot be undone, and a few readings may be only a step of the thermometer. So
        # it waits for the next figures, unless the limit could come before them.
        ahead = tuning.CYCLE_UNSETTLED if tentative else tuning.QUENCH_AHEAD
        if surely and figures.time_to_limit < ahead * reaction_time:
            yield Event("quench_requested", detail)
