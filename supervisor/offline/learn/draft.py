"""Drafts what a file leaves out: its jacket, and each recipe's charge, feeds and steps."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from supervisor import tuning
from supervisor.config import InputError, Reactor
from supervisor.config.errors import KeyPath, dotted
from supervisor.config.scales import Thermometer
from supervisor.model.state_space import Array
from supervisor.offline.learn import spelling
from supervisor.offline.learn.editor import Editor, lines
from supervisor.offline.learn.phases import Dose, Phase, charge_of, phases_of, series, usual_course
from supervisor.offline.learn.placeholders import (
    USUAL_HEAT_CAPACITY,
    Missing,
    feed_section,
    remove_placeholders,
)
from supervisor.offline.recorded import RecordedBatch

_SAME_SETPOINT = 1.0  # K
_SPILT = 0.03  # share of a meter's largest dose that a neighbouring phase may seem to have
_MOST_INFERRED = 20  # steps of a recipe that has no phase tag


class _Part(NamedTuple):
    """What one phase doses."""

    place: int
    meter: str
    dose: Dose


class Draft(NamedTuple):
    to_check: list[str]
    """What an engineer must check, in sentences."""
    failures: dict[str | None, str]
    """By recipe, why it could not be drafted. The file does not have it."""


def draft(
    editor: Editor,
    missing: Missing,
    reactor: Reactor,
    recipes: Mapping[str | None, Sequence[RecordedBatch]],
) -> Draft:
    """`reactor` has the placeholders. Raises InputError if no recipe can be drafted."""
    drafter, failures = _Drafter(editor, missing, reactor), dict[str | None, str]()
    remove_placeholders(editor, missing)
    if missing.jacket:
        drafter.jacket([batch for batches in recipes.values() for batch in batches])
    for name, batches in recipes.items():
        at: KeyPath = ("recipes", name) if name else ()
        try:
            drafter.recipe(at, reactor.recipes.get(name or "", reactor), batches)
        except InputError as error:
            failures[name] = str(error)
    if len(failures) == len(recipes):
        raise InputError("\n".join(dict.fromkeys(failures.values())))
    drafter.remove_idle_meters()
    for at in missing.heat_capacity:
        sentence = "this is that of a usual solvent. Correct it, and learn again."
        drafter.guess((*at, "vessel", "heat_capacity"), USUAL_HEAT_CAPACITY, sentence)
    return Draft(drafter.to_check, failures)


def _known(reactor: Reactor, batches: Sequence[RecordedBatch], role: str) -> list[Array]:
    """The values of each batch that has any."""
    each = (series(reactor, batch, role) for batch in batches)
    return [values[~np.isnan(values)] for values in each if not np.isnan(values).all()]


class _Drafter:
    def __init__(self, editor: Editor, missing: Missing, reactor: Reactor) -> None:
        self._editor, self._missing, self._reactor = editor, missing, reactor
        self.to_check: list[str] = []
        self._used_meters: set[str] = set()

    def _degrees(self, kelvin: float) -> str:
        return spelling.temperature(Thermometer.of(self._reactor), kelvin)

    def guess(self, path: KeyPath, value: Any, sentence: str) -> None:
        self._editor.set(path, value, f"Check: {sentence}")
        self.to_check.append(f"{dotted(path)}: {sentence}")

    def jacket(self, batches: Sequence[RecordedBatch]) -> None:
        roles = ("jacket_temperature", "jacket_setpoint", "batch_setpoint")
        each = [values for role in roles for values in _known(self._reactor, batches, role)]
        if not each:
            raise InputError("the data hold no jacket temperature and no set point")
        coldest = min(float(np.percentile(values, 0.2)) for values in each)
        sentence = "this is the coldest on record. Write the coldest that the plant can give."
        self.guess(("jacket", "min"), self._degrees(coldest - _SAME_SETPOINT), sentence)

    def recipe(self, at: KeyPath, reactor: Reactor, batches: Sequence[RecordedBatch]) -> None:
        """If it raises InputError, it has written nothing."""
        if not (self._missing.setpoint or self._missing.feeds):
            self._charge(at, reactor, batches)
        else:
            course = usual_course([phases_of(self._reactor, batch) for batch in batches])
            self._require_a_recipe(course)
            parts = self._parts_by_feed(course)
            self._charge(at, reactor, batches)
            self._steps(at, course, parts)
        if at and not self._editor.get(at):
            limit = self._editor.get(path := ("vessel", "max_temperature"))
            self.guess((*at, *path), limit, "this is the vessel's. Write this product's own.")

    def remove_idle_meters(self) -> None:
        """A file cannot have a meter without a feed."""
        for tag in (tag for tag in self._missing.feeds if tag not in self._used_meters):
            for section in (("sensors",), ("gateway", "tags"), ("gateway", "sources")):
                self._editor.remove((*section, tag))
            self.to_check.append(
                f"sensors.{tag}: it was removed, because it shows no dose in these batches. "
                "Add it again with its feed."
            )

    def _charge(self, at: KeyPath, reactor: Reactor, batches: Sequence[RecordedBatch]) -> None:
        vessel = reactor.vessel
        if self._missing.temperature or not vessel.temperature:
            starts = [values[0] for values in _known(reactor, batches, "temperature")]
            usual = float(np.median(starts or [vessel.ambient]))
            start = min(usual, vessel.max_temperature - tuning.DEVIATION)
            self._editor.set((*at, "vessel", "temperature"), self._degrees(start), "Learnt.")
        levels = [level for batch in batches if (level := charge_of(reactor, batch))]
        if levels and not vessel.volume:
            volume = spelling.quantity(float(np.percentile(levels, 75)), "L")
            sentence = "this is the level before the dose, in the larger batches."
            self.guess((*at, "vessel", "volume"), volume, sentence)
        if (vessel.volume or levels) and reactor.jacket and not reactor.initial_heat_capacity:
            sentence = (
                "this is that of a usual solvent. The learnt ua and heats are in proportion to it, "
                "and no temperature depends on it. If you correct it, learn again."
            )
            self.guess((*at, "vessel", "heat_capacity"), USUAL_HEAT_CAPACITY, sentence)

    def _steps(self, at: KeyPath, course: Sequence[Phase], parts: dict[str, list[_Part]]) -> None:
        steps, before = [], None
        self._used_meters.update(part.meter for each in parts.values() for part in each)
        feeds = {part.place: (name, part) for name in parts for part in parts[name]}
        for place, phase in enumerate(course):
            step = {"phase": phase.name} | self._setpoint_keys(phase, before)
            busy = phase.ramp * ("over" in step)
            if place in feeds:
                name, part = feeds[place]
                step["feed"], busy = name, max(busy, part.dose.lasts)
                if part != parts[name][-1]:
                    step["portion"] = f"{100 * part.dose.volume / _whole(parts[name]).volume:.3g}%"
            if phase.lasts - busy > self._reactor.reaction_time:
                step["hold"] = spelling.duration(phase.lasts - busy)
            steps.append(step | {"optional": True} if phase.optional else step)
            before = None if phase.optional and "setpoint" in step else phase.last
        room = self._degrees(self._reactor.vessel.ambient)
        for name, each in parts.items() if self._missing.feeds else ():
            feed = feed_section(self._reactor.sensors[each[0].meter], _whole(each), room)
            sentence = "its rate and volume are recorded, and the rest is assumed."
            self.guess((*at, "feeds", name), feed, sentence)
        sentence = "they are drafted from the tags. Add each step's own limit, and mark work-ups."
        self.guess((*at, "steps"), lines(steps), sentence)

    def _require_a_recipe(self, course: Sequence[Phase]) -> None:
        if not (course and self._missing.setpoint):
            raise InputError(
                "steps and feeds are drafted together from a recorded set point; add a sensor that "
                "measures batch_setpoint or jacket_setpoint, or write the set point and the feeds"
            )
        if len(course) > _MOST_INFERRED and "phase" not in self._reactor.labels.values():
            raise InputError(
                f"the set point changes its course {len(course)} times, so it looks like a "
                "controller's output; add a sensor that measures batch_setpoint or phase, or write "
                "the set point by hand"
            )
        hottest = max(course, key=lambda phase: max(phase.first, phase.last))
        if (setpoint := max(hottest.first, hottest.last)) >= self._reactor.vessel.max_temperature:
            raise InputError(
                f"the phase '{hottest.name}' is set to {self._degrees(setpoint)}, not under "
                "'max_temperature'; write the highest limit of any step there, and then give the "
                "drafted steps their own"
            )

    def _setpoint_keys(self, phase: Phase, before: float | None) -> dict[str, str]:
        """`before` is the set point that the phase starts from, if that is sure."""
        far = abs(phase.last - phase.first) > tuning.RESPONSE
        if not (far and phase.ramp > self._reactor.reaction_time):
            stays = before is not None and abs(phase.last - before) <= _SAME_SETPOINT
            return {} if stays else {"setpoint": self._degrees(phase.last)}
        keys = {"ramp_to": self._degrees(phase.last), "over": spelling.duration(phase.ramp)}
        goes_on = before is not None and abs(phase.first - before) <= tuning.RESPONSE
        return keys if goes_on else {"setpoint": self._degrees(phase.first)} | keys

    def _parts_by_feed(self, course: Sequence[Phase]) -> dict[str, list[_Part]]:
        """A lone meter may serve another feed in each phase, so each of those gets its own."""
        every = [_Part(n, *dose) for n, phase in enumerate(course) for dose in phase.doses.items()]
        found: dict[str, list[_Part]] = {}
        for part in every:
            if part.dose.volume < _SPILT * max(
                p.dose.volume for p in every if p.meter == part.meter
            ):
                continue
            phase = course[part.place].name
            if any(other.place == part.place for parts in found.values() for other in parts):
                raise InputError(
                    f"two feeds run together in the phase '{phase}'; write the set point and the "
                    "feeds by hand"
                )
            name = self._reactor.feed_of(part.meter) or part.meter
            if part.meter in self._missing.shared:
                name = (
                    f"{phase.lower()} {len(found) + 1}" if phase.lower() in found else phase.lower()
                )
            found.setdefault(name, []).append(part)
        return found


def _whole(parts: Sequence[_Part]) -> Dose:
    return Dose(sum(part.dose.volume for part in parts), sum(part.dose.lasts for part in parts))
