"""The rates in a learnt file: the user's own `models` narrowed, or else an empirical rate law."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import KeyPath
from supervisor.config.scales import Thermometer
from supervisor.forecast.forecast import Fitted
from supervisor.model.build import build_models
from supervisor.offline.learn import spelling
from supervisor.offline.learn.balance import Balance, Source
from supervisor.offline.learn.cells import whole_feeds
from supervisor.offline.learn.editor import Editor, lines
from supervisor.offline.learn.track import Track, replayed
from supervisor.offline.learn.values import RecipeWriter, gives_heat, spread_of, volume_of

EMPIRICAL = "empirical"
"""The name of the mechanism that `learn` writes. Its species begin with the same word."""
_ONE_MOLAR = 1000.0  # mol/m^3 of the nominal species that carries each heat
_GOOD_FIT = 0.08  # the largest usual misfit of a balance from which a rate law is written
_LEAST_RATE_SPREAD, _LEAST_ENERGY_SPREAD = 0.15, 0.1
_FIRST_ORDER = 0.2  # the share by which a rate may change with conversion and still count as such


def remove_empirical(editor: Editor, at: KeyPath) -> None:
    """So that a learnt file can be learnt again."""
    editor.remove((*at, "models", EMPIRICAL))
    feeds = editor.get((*at, "feeds")) or {}
    for path in [(*at, "charge"), *((*at, "feeds", str(name), "concentrations") for name in feeds)]:
        for species in [*(editor.get(path) or {})]:
            if str(species).startswith(f"{EMPIRICAL}_"):
                editor.remove((*path, species))


def why_no_rate_law(reactor: Reactor, balance: Balance) -> str | None:
    sources = {source.feed: source for source in balance.sources}
    filed = [feed.part_of or name for name, feed in reactor.feeds.items() if feed.heat]
    if not any(gives_heat(reactor, source) for source in balance.sources):
        return "the batches show no heat of reaction"
    if np.median(balance.misfit) > _GOOD_FIT or any(s.initiation for s in reactor.stages):
        return "no simple rate law describes the batches"
    if reactor.knows_pressure or reactor.species or any(name not in sources for name in filed):
        return "it could not describe the file's pressure, species or work-up"
    if not (reactor.controller or (reactor.jacket and reactor.jacket.setpoint)):
        return "the file has no set point to forecast from"
    return None


def write_empirical(writer: RecipeWriter, balance: Balance) -> None:
    reactor, reactions = writer.reactor, []
    sources = [source for source in balance.sources if gives_heat(reactor, source)]
    for number, source in enumerate(sources, start=1):
        carrier, partner, product = (f"{EMPIRICAL}_{name}{number}" for name in "ABP")
        at, editor, volume = writer.at, writer.editor, volume_of(reactor, source.feed)
        concentration, written = _ONE_MOLAR, "1 mol/L"
        if source.feed is None:
            editor.set((*at, "charge", carrier), f"{written} +- 2%")
            terms = _of_charge(source.at_the_end, carrier, product)
        else:
            if gas := [*reactor.feeds.values()][whole_feeds(reactor)[source.feed][0]].reference:
                concentration, written = gas.moles, "100%"
            editor.set((*at, "feeds", source.feed, "concentrations", carrier), written)
            charged = concentration * volume / volume_of(reactor, None) / (1 - source.at_the_end)
            editor.set((*at, "charge", partner), spelling.quantity(charged, "mol/L", 0.02))
            terms = [(f"{carrier} + {partner} -> {product}", 1 / charged, "L/mol/s")]
        enthalpy = -float(np.median(source.heat)) / volume / concentration
        reactions += [_reaction(reactor, source, enthalpy, *term) for term in terms]
    comment = "Learnt. It describes the heat release of these batches, and not their chemistry."
    writer.editor.set((*writer.at, "models", EMPIRICAL, "reactions"), lines(reactions), comment)


def _of_charge(at_the_end: float, carrier: str, product: str) -> list[tuple[str, float, str]]:
    """Each reaction's equation, its rate constant for a `Source.rate` of one, and its unit."""
    plain = f"{carrier} -> {product}"
    if abs(at_the_end - 1) < _FIRST_ORDER:
        return [(plain, (2 + at_the_end) / 3, "1/s")]
    if at_the_end > 1:
        catalysed = f"{carrier} + {product} -> 2 {product}"
        return [(plain, 1.0, "1/s"), (catalysed, (at_the_end - 1) / _ONE_MOLAR, "L/mol/s")]
    second = f"{carrier} + {carrier} -> {carrier} + {product}"
    return [(second, (1 - at_the_end) / _ONE_MOLAR, "L/mol/s"), (plain, at_the_end, "1/s")]


def _reaction(
    reactor: Reactor, source: Source, enthalpy: float, equation: str, factor: float, unit: str
) -> dict[str, Any]:
    energy, rate = source.activation_energy, float(np.median(source.rate))
    spread = min(spread_of(source.rate, _LEAST_RATE_SPREAD), tuning.ASSUMED_RATE_SPREAD)
    return {
        "equation": equation,
        "k": spelling.quantity(rate * factor, unit, spread),
        "at": spelling.temperature(Thermometer.of(reactor), source.at, 1),
        "activation_energy": spelling.quantity(
            energy.value, "kJ/mol", max(energy.sd / energy.value, _LEAST_ENERGY_SPREAD)
        ),
        "enthalpy": spelling.quantity(enthalpy, "kJ/mol", spread_of(source.heat)),
    }


def narrow_models(
    writer: RecipeWriter, reactor: Reactor, tracks: Iterable[Track], count: int
) -> None:
    """The filters estimate each `+-` value in each batch. `reactor` has the learnt vessel.

    The new `+-` covers the spread between the batches and what one batch leaves uncertain. So a
    value of which the batches say nothing keeps its own.
    """
    found: dict[tuple[str, str], list[Fitted]] = defaultdict(list)
    for track in tracks:
        for mechanism, estimates in _estimates(reactor, track).items():
            for key, fitted in estimates.items():
                found[mechanism, key].append(fitted)
    if writer.at and writer.editor.get((*writer.at, "models")) is None:
        writer.editor.set((*writer.at, "models"), writer.editor.copy(("models",)))
    for mechanism, model in build_models(reactor).items():
        for parameter in model.parameters:
            each = found[mechanism, parameter.key]
            if parameter.key.startswith("reactions.") and len(each) > count / 2:
                values, sds = np.array(each).T
                spread = math.hypot(spread_of(values, 0.0), np.median(sds) / abs(np.median(values)))
                _, number, *keys = parameter.key.split(".")
                path: KeyPath = ("models", mechanism, "reactions", int(number) - 1, *keys)
                ratio = float(np.median(values)) / parameter.nominal
                writer.set(path, spelling.rescaled(writer.filed(path), ratio, spread))


def _estimates(reactor: Reactor, track: Track) -> dict[str, dict[str, Fitted]]:
    """Of each plausible mechanism, once most of the batch's heat has shown."""
    heat = np.cumsum(np.nan_to_num(track.signals.heat_release).clip(0))
    mostly = np.argmax(heat > 0.9 * heat[-1]) if heat[-1] else -1
    for _, status in replayed(reactor, track.batch, forecasts=True):
        if status.time >= track.signals.time[mostly]:
            plausible = (name for name, p in status.probabilities.items() if p > tuning.PLAUSIBLE)
            return {name: dict(status.parameters.get(name, {})) for name in plausible}
    return {}
