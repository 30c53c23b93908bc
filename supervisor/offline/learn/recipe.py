"""Learns one recipe from its batches, and writes the result into the reactor file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from supervisor.config import Reactor
from supervisor.guards.fouling import Decline, decline_of
from supervisor.offline.learn.balance import Balance, fit_balance, why_no_balance
from supervisor.offline.learn.editor import Editor
from supervisor.offline.learn.kinetics import narrow_models, why_no_rate_law, write_empirical
from supervisor.offline.learn.loop import fit_loop
from supervisor.offline.learn.ranges import Row, normal_ranges
from supervisor.offline.learn.track import Track, follow
from supervisor.offline.learn.unusual import (
    INCOMPLETE,
    is_unsafe,
    peaks_of,
    unusual_balances,
    unusual_courses,
)
from supervisor.offline.learn.values import LATEST, Change, RecipeWriter, shows_ua
from supervisor.offline.progress import Progress
from supervisor.offline.recorded import RecordedBatch

FEWEST = 5
"""Good batches, from which a range can be learnt."""
_MOST_UNSAFE, _MOST_UNUSUAL = 0.2, 1 / 3  # shares of the batches
_WIDEST_PEAKS = 20.0  # K between the peaks of good batches of one recipe
_FOR_RANGES, _FOR_MODELS = 50, 20  # of the latest good batches


class CannotLearnError(Exception):
    """Its message completes "The recipe was not learnt, because"."""


@dataclass
class BatchResult:
    batch: RecordedBatch
    track: Track | None
    left_out: str | None = None
    """Why it was not learnt from."""
    ua: float | None = None
    heat: float | None = None
    """In joules, for a charge and doses of the filed size."""
    accumulation: float | None = None


@dataclass
class RecipeResult:
    name: str | None
    reactor: Reactor
    """As it is in the learnt file, but without its `normal` section."""
    batches: list[BatchResult]
    failure: str | None = None
    changes: list[Change] = field(default_factory=list)
    ranges: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    decline: Decline | None = None
    needed_ua: float | None = None

    @property
    def good(self) -> list[BatchResult]:
        return [result for result in self.batches if not result.left_out]


def learn_recipe(
    editor: Editor, name: str | None, batches: Sequence[RecordedBatch], progress: Progress
) -> RecipeResult:
    """`batches` are in the order in which they ran. A recipe that fails is left as it is filed."""
    reactor = _as_filed(editor, name)
    label = f"Following the batches of {name or reactor.name}"
    results = [BatchResult(b, follow(reactor, b)) for b in progress(batches, label, len(batches))]
    result = RecipeResult(name, reactor, results)
    try:
        balance = _screen(result)
    except CannotLearnError as error:
        result.failure = str(error)
        return result
    writer = RecipeWriter(editor, ("recipes", name) if name else (), reactor)
    _write_values(writer, result, balance, progress)
    # The ranges must be of what the guards compute with the learnt values.
    result.reactor = writer.reactor = _as_filed(editor, name)
    latest = result.good[-_FOR_RANGES:]
    for each in progress(latest, "Finding the normal ranges", len(latest)):
        each.track = follow(result.reactor, each.batch) or each.track
    result.ranges = normal_ranges(result.reactor, _tracks(latest))
    writer.normal(result.ranges, len(latest), _cooling_load(result))
    result.changes = writer.changes
    return result


def _as_filed(editor: Editor, name: str | None) -> Reactor:
    reactor = editor.reactor()
    return reactor.recipes[name] if name else reactor


def _tracks(results: Sequence[BatchResult]) -> list[Track]:
    return [result.track for result in results if result.track]


def _screen(result: RecipeResult) -> Balance | None:
    """Leaves out the unusual batches. Returns the heat balance of the rest."""
    reactor, balance = result.reactor, None
    for each in (each for each in result.batches if not each.track):
        each.left_out = "it has too few usable temperatures"
    usable = result.good
    _require_enough(result)
    unsafe = sum(is_unsafe(reactor, track) for track in _tracks(usable))
    for place, why in unusual_courses(reactor, _tracks(usable)).items():
        usable[place].left_out = why
    if unsafe > max(_MOST_UNSAFE * len(usable), 1):
        raise CannotLearnError(
            f"{unsafe} of its {len(usable)} batches passed their limit or came within its margin. "
            "That history is not safe to learn from; review the recipe, or check 'max_temperature'"
        )
    _require_enough(result)
    if obstacle := why_no_balance(reactor, _tracks(usable)):
        result.remarks.append(f"No heat balance was fitted, because {obstacle}.")
    else:
        balance = _fit(reactor, usable)
        unusual = unusual_balances(balance)
        for place in unusual:
            usable[place].left_out = usable[place].left_out or unusual[place]
        _require_enough(result)
        balance = _fit(reactor, result.good) if len(result.good) < len(usable) else balance
    _require_agreement(result, [each for each in usable if each.left_out != INCOMPLETE])
    return balance


def _fit(reactor: Reactor, results: Sequence[BatchResult]) -> Balance:
    balance = fit_balance(reactor, _tracks(results))
    for place, each in enumerate(results):
        each.ua = float(balance.ua[place]) if shows_ua(balance) else None
        each.heat = sum(float(source.heat[place]) for source in balance.sources)
        left = [float(source.accumulation[place]) for source in balance.sources if source.feed]
        each.accumulation = max(left, default=None)
    return balance


def _require_enough(result: RecipeResult) -> None:
    if (good := len(result.good)) < FEWEST:
        count = len(result.batches)
        has = (
            f"only {good} of its {count} batches are usable"
            if good < count
            else f"it has only {count}"
        )
        has += "" if good < count else " batch" if count == 1 else " batches"
        raise CannotLearnError(
            f"{has}, and at least {FEWEST} good ones are needed; export a longer period"
        )


def _require_agreement(result: RecipeResult, complete: Sequence[BatchResult]) -> None:
    apart = np.ptp(np.percentile(peaks_of(_tracks(result.good)), [15, 85]))
    unusual = len(complete) - len(result.good)
    if unusual > _MOST_UNUSUAL * len(complete):
        cause = f"{unusual} of {len(complete)} differ from the rest"
    elif apart > _WIDEST_PEAKS:
        cause = f"their peak temperatures are {apart:.0f} K apart"
    else:
        return
    raise CannotLearnError(
        f"its batches disagree: {cause}. If they are of several products, add a sensor that "
        "measures the recipe. If the recipe has changed, learn from the batches since then"
    )


def _write_values(
    writer: RecipeWriter, result: RecipeResult, balance: Balance | None, progress: Progress
) -> None:
    reactor, tracks, ua = result.reactor, _tracks(result.good), None
    if balance and not shows_ua(balance):
        result.remarks.append(
            "The batches do not show ua, because none is heated or cooled enough."
        )
    elif balance:
        ua = float(np.median(balance.ua[-LATEST:]))
        result.decline = decline_of([each.ua for each in result.good if each.ua])
        writer.vessel(balance)
        writer.thermometer_lag(balance.lag)
        if reactor.states_heat or not reactor.models:
            writer.heats(balance.sources)
        if not reactor.models and (why := why_no_rate_law(reactor, balance)):
            result.remarks.append(f"No empirical rate law was written, because {why}.")
        elif not reactor.models:
            write_empirical(writer, balance)
    if loop := fit_loop(reactor, tracks):
        writer.loop(loop, ua)
    if reactor.models:
        latest = tracks[-_FOR_MODELS:]
        each = progress(latest, "Estimating the models' values", len(latest))
        narrow_models(writer, _as_filed(writer.editor, result.name), each, len(latest))


def _cooling_load(result: RecipeResult) -> float | None:
    """At the learnt `ua`, from the load that each batch had at its own."""
    filed, needs = result.reactor.vessel.ua, []
    for each in result.good[-_FOR_RANGES:]:
        if (
            each.track
            and each.ua
            and (load := np.nan_to_num(each.track.signals.cooling_load).max())
        ):
            needs.append(load * each.ua)
    if not (needs and filed):
        return None
    result.needed_ua = float(np.median(needs))
    return result.needed_ua / filed.value
