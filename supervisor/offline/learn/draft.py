"""Drafts what a file leaves out: its recipes, steps, feeds, jacket and charge.

A file with only a limit and a list of tags is no valid reactor file yet, because a jacket
thermometer needs a `jacket`, and a meter needs a feed. `with_placeholders` makes it valid, so that
its data can be read. `draft` then replaces the placeholders with what the batches show.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from supervisor import tuning
from supervisor.config import InputError, Reactor
from supervisor.config.errors import KeyPath
from supervisor.config.fields import TEMPERATURE
from supervisor.config.scales import Thermometer
from supervisor.config.sensors import Sensor
from supervisor.offline.learn import spelling
from supervisor.offline.learn.editor import Editor, inline, lines
from supervisor.offline.learn.phases import Dose, Phase, phases_of, series, usual_course
from supervisor.offline.recorded import RecordedBatch

_ANY_FEED = "feed"
_SAME_SETPOINT = 1.0  # K
_SPILT = 0.03  # share of a meter's largest dose that a neighbouring phase may seem to have
_MOST_INFERRED = 20  # steps of a recipe that has no phase tag
_ROOM = 293.15  # K
_TO_CHECK = "Check: "


@dataclass
class Missing:
    """What the user's file does not have."""

    jacket: bool = False
    setpoint: str | None = None
    """The section that has no set point."""
    feeds: dict[str, str] = field(default_factory=dict)
    """By a meter's tag, the name of its placeholder."""
    recipes: bool = False
    temperature: bool = False


def with_placeholders(editor: Editor) -> Missing:
    try:
        written = editor.get(("sensors",)).items()
        sensors = {str(tag): Sensor.model_validate(_as_text(raw)) for tag, raw in written}
        limit = TEMPERATURE.exact(str(editor.get(("vessel", "max_temperature"))))
    except (AttributeError, ValueError):  # reading the file reports this, with its line
        return Missing()
    roles, missing = {sensor.measures for sensor in sensors.values()}, Missing()
    if editor.get(("recipes",)):
        return missing
    missing.recipes = "recipe" in roles
    if not editor.get(("jacket",)) and roles & {
        "jacket_temperature",
        "jacket_setpoint",
        "batch_setpoint",
    }:
        missing.jacket = True
        editor.set(("jacket", "min"), "-200 degC")
    owner = "controller" if "batch_setpoint" in roles or editor.get(("controller",)) else "jacket"
    if roles & {"batch_setpoint", "jacket_setpoint"} and not (
        editor.get(("steps",)) or editor.get((owner, "setpoint"))
    ):
        missing.setpoint = owner
        editor.set((owner, "setpoint"), editor.get(("jacket", "min")))
    if editor.get(("jacket",)) and not editor.get(("vessel", "temperature")):
        missing.temperature = True
        editor.set(("vessel", "temperature"), f"{min(_ROOM, limit - tuning.DEVIATION)} K")
    meters = {
        t: s for t, s in sensors.items() if s.measures in ("feed_rate", "feed_amount") or s.feed
    }
    for tag, sensor in meters.items() if not editor.get(("feeds",)) else ():
        missing.feeds[tag] = name = sensor.feed or (_ANY_FEED if len(meters) == 1 else tag)
        editor.set(("feeds", name), inline(_feed(sensor, Dose(1.0, 3600.0), "20 degC")))
        if len(meters) > 1:
            editor.set(("sensors", tag, "feed"), name)
    return missing


def _as_text(raw: Mapping[str, Any]) -> dict[str, str]:
    return {key: str(raw[key]) for key in ("measures", "unit", "feed") if key in raw}


def _feed(meter: Sensor, dose: Dose, temperature: str) -> dict[str, Any]:
    if meter.is_of_gas:
        rate, volume = (f"{x:.3g}" for x in (3600 * dose.volume / dose.lasts, dose.volume))
        reference = {"temperature": "0 degC", "pressure": "1 atm"}
        return {"rate": f"{rate} Nm^3/h", "volume": f"{volume} Nm^3", "reference": reference}
    rate, volume = (
        spelling.quantity(dose.volume / dose.lasts, "L/min"),
        spelling.quantity(dose.volume, "L"),
    )
    return {"rate": rate, "volume": volume, "temperature": temperature}


def draft(
    editor: Editor,
    missing: Missing,
    reactor: Reactor,
    recipes: Mapping[str | None, Sequence[RecordedBatch]],
) -> list[str]:
    """`reactor` has the placeholders. Returns what an engineer must check, in sentences."""
    drafter = _Drafter(editor, missing, reactor)
    if missing.jacket:
        drafter.jacket([batch for batches in recipes.values() for batch in batches])
    for feed in missing.feeds.values():
        editor.remove(("feeds", feed))
    if missing.temperature:
        editor.remove(("vessel", "temperature"))
    if missing.setpoint:
        editor.remove((missing.setpoint, "setpoint"))
    if missing.setpoint == "controller" and not editor.get(("controller",)):
        editor.set(("controller", "gain"), 5)
    for name, batches in recipes.items():
        drafter.recipe(
            ("recipes", name) if name else (), reactor.recipes.get(name or "", reactor), batches
        )
    return [*dict.fromkeys(drafter.to_check)]


class _Drafter:
    def __init__(self, editor: Editor, missing: Missing, reactor: Reactor) -> None:
        self._editor, self._missing, self._reactor = editor, missing, reactor
        self._scale = Thermometer.of(reactor)
        self.to_check: list[str] = []

    def _degrees(self, kelvin: float) -> str:
        return spelling.temperature(self._scale, kelvin)

    def _guess(self, path: KeyPath, value: Any, sentence: str) -> None:
        self._editor.set(path, value, _TO_CHECK + sentence)
        self.to_check.append(f"{'.'.join(map(str, path))}: {sentence}")

    def jacket(self, batches: Sequence[RecordedBatch]) -> None:
        roles = ("jacket_temperature", "jacket_setpoint", "batch_setpoint")
        each = [series(self._reactor, batch, role) for batch in batches for role in roles]
        coldest = min(np.nanpercentile(v, 0.2) for v in each if not np.isnan(v).all())
        sentence = "this is the coldest on record. Write the coldest that the plant can give."
        self._guess(("jacket", "min"), self._degrees(coldest - _SAME_SETPOINT), sentence)

    def recipe(self, at: KeyPath, reactor: Reactor, batches: Sequence[RecordedBatch]) -> None:
        self._charge(at, reactor, batches)
        course = usual_course([phases_of(reactor, batch) for batch in batches])
        if (
            self._missing.setpoint
            and len(course) > _MOST_INFERRED
            and "phase" not in reactor.labels.values()
        ):
            raise InputError(
                f"the set point changes its course {len(course)} times, so it looks like "
                "a controller's output; add a sensor that measures "
                "batch_setpoint or phase, or write the set point by hand"
            )
        if self._missing.setpoint and course:
            self._steps(at, course)
        elif self._missing.setpoint or self._missing.feeds:
            raise InputError(
                "the steps and feeds cannot be drafted without a recorded set point; add a sensor "
                "that measures batch_setpoint or jacket_setpoint, or write them by hand"
            )

    def _charge(self, at: KeyPath, reactor: Reactor, batches: Sequence[RecordedBatch]) -> None:
        vessel = reactor.vessel
        if self._missing.temperature or not vessel.temperature:
            starts = [
                t[~np.isnan(t)][0]
                for b in batches
                if (t := series(reactor, b, "temperature")).any() and not np.isnan(t).all()
            ]
            start = min(
                float(np.median(starts or [vessel.ambient])),
                vessel.max_temperature - tuning.DEVIATION,
            )
            self._editor.set((*at, "vessel", "temperature"), self._degrees(start), "Learnt.")
        levels = [
            v
            for batch in batches
            if not np.isnan(v := series(reactor, batch, "batch_amount")).all()
        ]
        if not vessel.volume and levels:
            full = [v[v > tuning.EMPTIED * np.nanmax(v)] for v in levels if np.nanmax(v) > 0]
            charge = np.percentile([np.percentile(v, 10) for v in full], 75)
            sentence = "this is the level before the dose, in the larger batches."
            self._guess((*at, "vessel", "volume"), spelling.quantity(charge, "L"), sentence)
        if (vessel.volume or levels) and not reactor.initial_heat_capacity and reactor.jacket:
            sentence = (
                "this is that of a usual solvent. The learnt ua and heats are in proportion to it, "
                "and no temperature depends on it. If you correct it, learn again."
            )
            self._guess((*at, "vessel", "heat_capacity"), "1800 kJ/m^3/K", sentence)

    def _steps(self, at: KeyPath, course: Sequence[Phase]) -> None:
        steps, before, doses = [], None, self._feeds(at, course)
        for place, phase in enumerate(course):
            step: dict[str, Any] = {"phase": phase.name}
            ramps = (
                abs(phase.last - phase.first) > tuning.RESPONSE
                and phase.ramp > self._reactor.reaction_time
            )
            start = phase.first if ramps else phase.last
            if before is None or abs(start - before) > (
                tuning.RESPONSE if ramps else _SAME_SETPOINT
            ):
                step["setpoint"] = self._degrees(start)
            if ramps:
                step |= {
                    "ramp_to": self._degrees(phase.last),
                    "over": spelling.duration(phase.ramp),
                }
            named, dosing = doses.get(place, ({}, 0.0))
            if (
                hold := phase.lasts - max(phase.ramp * ramps, dosing)
            ) > self._reactor.reaction_time:
                named = named | {"hold": spelling.duration(hold)}
            if max(phase.first, phase.last) >= self._reactor.vessel.max_temperature:
                self.to_check.append(
                    f"The phase '{phase.name}' is set above the limit, and has been left "
                    "out. Add it with a 'max_temperature' of its own."
                )
                continue
            steps.append(step | named | ({"optional": True} if phase.optional else {}))
            before = None if phase.optional and "setpoint" in step else phase.last
        sentence = (
            "they are drafted from the tags. Add each step's own limit, and mark any work-up."
        )
        self._guess((*at, "steps"), lines(steps), sentence)

    def _feeds(
        self, at: KeyPath, course: Sequence[Phase]
    ) -> dict[int, tuple[dict[str, str], float]]:
        """By its phase's place, the keys of each step that doses, and how long that takes."""
        largest = {
            tag: max(p.doses[tag].volume for p in course if tag in p.doses)
            for p in course
            for tag in p.doses
        }
        by_feed: dict[str, list[tuple[int, str, Dose]]] = {}
        for place, phase in enumerate(course):
            real = [(tag, d) for tag, d in phase.doses.items() if d.volume > _SPILT * largest[tag]]
            if len(real) > 1:
                raise InputError(
                    f"two feeds run together in the phase '{phase.name}'; "
                    "write the set point and 'feeds' by hand"
                )
            for tag, dose in real:
                name = self._missing.feeds.get(tag) or self._reactor.feed_of(tag) or _ANY_FEED
                if name == _ANY_FEED and tag in self._missing.feeds:  # each phase may dose another
                    name = phase.name.lower() + f" {len(by_feed) + 1}" * (
                        phase.name.lower() in by_feed
                    )
                by_feed.setdefault(name, []).append((place, tag, dose))
        found = {}
        for name, parts in by_feed.items():
            whole = Dose(*map(sum, zip(*(dose for _, _, dose in parts), strict=True)))
            if parts[0][1] in self._missing.feeds:
                room = self._degrees(self._reactor.vessel.ambient)
                feed = inline(_feed(self._reactor.sensors[parts[0][1]], whole, room))
                self._guess(
                    (*at, "feeds", name),
                    feed,
                    "its rate and volume are recorded, and the rest is assumed.",
                )
            for number, (place, _, dose) in enumerate(parts, start=1):
                portion = (
                    {"portion": f"{100 * dose.volume / whole.volume:.3g}%"}
                    if number < len(parts)
                    else {}
                )
                found[place] = {"feed": name} | portion, dose.lasts
        return found
