"""Writes what has been learnt of one recipe into the reactor file."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import KeyPath
from supervisor.config.normal import Range, recipe_digest
from supervisor.config.scales import Thermometer
from supervisor.config.units import Uncertain
from supervisor.guards.fouling import decline_of
from supervisor.model.state_space import Array
from supervisor.offline.learn import spelling
from supervisor.offline.learn.balance import Balance, Source
from supervisor.offline.learn.cells import whole_feeds
from supervisor.offline.learn.editor import Editor, lines
from supervisor.offline.learn.loop import LoopFit
from supervisor.offline.learn.ranges import Row

LATEST = 5
"""The vessel is taken to be as it was in so many of its latest batches."""
_LEAST_UA_SPREAD = 0.08  # it also moves with the level and the stirring
_UA_IS_SHOWN = 0.25  # the largest error of one batch's `ua`, as a share


class Change(NamedTuple):
    key: str
    filed: str
    learnt: str


def spread_of(values: Array, least: float = tuning.LEAST_SPREAD) -> float:
    """Between batches, as a share. It is the wider the fewer they are."""
    return max(float(np.std(values, ddof=1) / abs(np.mean(values))) * (1 + 3 / len(values)), least)


def present_ua(values: Array) -> float:
    """The median of the latest batches since the vessel was cleaned, or the last after a fall."""
    usual = float(np.median(values[-min(LATEST, decline_of(values.tolist()).batches) :]))
    return float(values[-1]) if tuning.CLEANED * values[-1] < usual else usual


def gives_heat(reactor: Reactor, source: Source) -> bool:
    capacity = reactor.initial_heat_capacity * (reactor.vessel.volume or 0.0)
    return bool(np.median(source.heat) > max(tuning.RESPONSE * capacity, float(source.heat.std())))


def shows_ua(balance: Balance) -> bool:
    return balance.ua_error < _UA_IS_SHOWN


def volume_of(reactor: Reactor, feed: str | None) -> float:
    """As filed, of a whole feed or with None of the charge."""
    if feed is None:
        return reactor.vessel.volume or 0.0
    return sum([*reactor.feeds.values()][part].volume for part in whole_feeds(reactor)[feed])


class RecipeWriter:
    """`at` leads to the recipe's sections, and is empty for a file with one recipe."""

    def __init__(self, editor: Editor, at: KeyPath, reactor: Reactor) -> None:
        self.editor, self.at, self.reactor = editor, at, reactor
        self.changes: list[Change] = []

    def filed(self, path: KeyPath) -> Any:
        own = self.editor.get((*self.at, *path))
        return self.editor.get(path) if own is None else own

    def set(self, path: KeyPath, value: Any, comment: str = "") -> None:
        filed = self.filed(path)
        key = ".".join(str(name + 1) if isinstance(name, int) else name for name in path)
        self.changes.append(Change(key, "" if filed is None else str(filed), str(value)))
        was = "" if filed is None else f" It was {filed}."
        self.editor.set((*self.at, *path), value, f"Learnt.{was} {comment}".strip())

    def vessel(self, balance: Balance) -> None:
        reactor, vessel = self.reactor, self.reactor.vessel
        ua = present_ua(balance.ua)
        loop = (
            reactor.exchanger.conductance(reactor.initial_heat_capacity)
            if reactor.exchanger
            else 0.0
        )
        own = max(ua - loop, 0.0)
        spread = max(spread_of(balance.ua) * float(balance.ua.mean()) / ua, _LEAST_UA_SPREAD)
        self.set(
            ("vessel", "ua"),
            spelling.quantity(own, "kW/K", spread * ua / (own or ua)),
            "It is that of the latest batches.",
        )
        if vessel.heat_capacity and vessel.heat_capacity.sd > 0.03 * vessel.heat_capacity.value:
            narrowed = spelling.rescaled(self.filed(path := ("vessel", "heat_capacity")), 1.0, 0.03)
            self.set(
                path,
                narrowed,
                "The other values are learnt in proportion to it, so its error cancels.",
            )
        parts = (
            ("wall_capacity", "kJ/K", balance.wall),
            ("heat_loss", "W/K", balance.loss),
            ("stirrer_power", "kW", balance.stirrer),
        )
        for key, unit, found in parts:
            sd = spelling.quantity(max(found.sd, 2 * tuning.LEAST_SPREAD * found.value), unit)
            if found.value > found.sd / 2:
                self.set(("vessel", key), f"{spelling.quantity(found.value, unit)} +- {sd}")

    def thermometer_lag(self, lag: Uncertain) -> None:
        """It belongs to the vessel, so it is written at the top level."""
        tags = self.reactor.primary_sensors
        if (
            len(tags) == 1
            and lag.value > tuning.VERY_SURE * lag.sd
            and not self.reactor.sensors[tags[0]].lag
        ):
            self.changes.append(Change(f"sensors.{tags[0]}.lag", "", value := f"{lag.value:.0f} s"))
            self.editor.set(("sensors", tags[0], "lag"), value, "Learnt.")

    def heats(self, sources: Sequence[Source]) -> None:
        for source in (source for source in sources if gives_heat(self.reactor, source)):
            path = ("feeds", source.feed) if source.feed else ("vessel",)
            heat = float(np.median(source.heat)) / volume_of(self.reactor, source.feed)
            spread, density = spread_of(source.heat), self.reactor.vessel.density
            written = spelling.quantity(heat, "kJ/L", spread)
            if source.feed and self.filed((*path, "reference")):
                written = spelling.quantity(heat, "kJ/m^3", spread).replace("m^3", "Nm^3")
            elif density and not self.filed((*path, "density")):
                written = spelling.quantity(heat / density, "kJ/kg", spread)
            self.set((*path, "heat"), written)
            if source.feed:
                most = min(float(np.percentile(source.accumulation, 90)), 1.0)
                self.set(
                    (*path, "accumulation"),
                    f"{max(most, 0.01):.0%}",
                    "Nine batches in ten have less.",
                )

    def loop(self, fit: LoopFit, ua: float | None) -> None:
        self.set(("jacket", "time_constant"), spelling.duration(round(fit.time_constant) or 1))
        if ua and fit.load > tuning.COOLANT_WARMS[0] / 4:
            self.set(
                ("jacket", "heat_capacity"),
                spelling.quantity(ua * fit.time_constant / fit.load, "kJ/K"),
            )
        if fit.gain and fit.integral_time:
            self.set(("controller", "gain"), float(f"{fit.gain:.2g}"))
            self.set(("controller", "integral_time"), spelling.duration(fit.integral_time))

    def normal(self, rows: Sequence[Row], batches: int, load: float | None) -> None:
        reactor, at = self.reactor, (*self.at, "normal")
        self.editor.set((*at, "batches"), batches)
        digest = recipe_digest(reactor.setpoint, reactor.feeds)
        self.editor.set(
            (*at, "recipe_digest"), digest, "If you change a set point or a dose, learn again."
        )
        if load:
            self.editor.set((*at, "cooling_load"), f"{load:.0%}", "Of full cooling, at the peak.")
        phases = [next((s.phase for s in reactor.stages if row.at < s.end), "") for row in rows]
        comments = [
            now * (now != before) for before, now in zip(["", *phases], phases, strict=False)
        ]
        written = [{"at": _exactly(row.at)} | self._ranges(row.ranges) for row in rows]
        self.editor.set((*at, "ranges"), lines(written, comments))

    def _ranges(self, ranges: Mapping[str, Range]) -> dict[str, Any]:
        scale, coldest = Thermometer.of(self.reactor), 100.0
        spell = {
            "temperature": lambda value: spelling.temperature(scale, max(value, coldest), 1),
            "jacket": lambda value: spelling.temperature(scale, max(value, coldest)),
            "dosing": lambda value: f"{value:.0%}",
            "heat_release": lambda value: spelling.quantity(value, "kW"),
        }
        return {
            name: [*map(words, ranges[name])] for name, words in spell.items() if name in ranges
        }


def _exactly(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds % 60 else f"{seconds / 60:.0f} min"
