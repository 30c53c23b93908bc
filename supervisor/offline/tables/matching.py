"""Which of a table's signals is which sensor, and in which unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import product
from typing import NamedTuple

from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.sensors import LABELS, SWITCHES, THERMOMETERS
from supervisor.config.units import Unit, celsius, parse_unit
from supervisor.offline.tables.headings import VALUE_NAMES, Heading, fold, known_unit
from supervisor.offline.tables.labels import Filling
from supervisor.offline.tables.layout import is_ignored
from supervisor.offline.tables.numbering import BATCH_NUMBER, Numbering
from supervisor.offline.tables.options import TableError, TableOptions, flag
from supervisor.offline.tables.tag_paths import short_names

_FAR_OFF = 40.0  # K from the file's starting temperature
_LIKELIER = 4.0  # times as close to it
_MOST_NAMED = 8
_ALIKE = 0.7
_HINTS = {  # too weak to go by, but they say which question to ask
    "output": r"\d[./](?:out|op|mv|mode)\b",
    "jacket_setpoint": r"set ?point|soll|(?<![a-z])(?:sp|sv|t?set)(?![a-z])",
    "jacket_temperature": "jacket|mantel|bath|intern",  # a thermostat's own is its internal one
    "temperature": "reactor|reaktor|process|batch|inside|innen|extern",
}
_OTHER_WORDS = {  # Tr and Tj are a reaction calorimeter's
    "temperature": ("tr", "reactortemperature", "batchtemperature", "processtemperature"),
    "jacket_temperature": ("tj", "jackettemp"),
}


@dataclass(eq=False)
class Signal:
    """A column, or a tag of a table with a row a tag."""

    heading: Heading
    units: set[str] = field(default_factory=set)
    """Every unit that the table states for it."""
    numeric: bool = False
    labels: dict[str, str] = field(default_factory=dict)
    """By column: what tells it from other series of its name."""
    filling: Filling = field(default_factory=Filling)
    numbering: Numbering | None = None
    """Kept if its name is like that of a column of batch numbers."""


class Target(NamedTuple):
    name: str
    unit: str
    convert: Callable[[float], float] = float
    switch: bool = True
    """Words like on and off count as values."""
    text: bool = False
    """It is a recipe, a phase or a batch id."""


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _garbled(text: str) -> str:
    return "" if text.replace("°", "").isascii() else "; if that is garbled, give the --encoding"


def _words_for(measures: str) -> set[str]:
    return {fold(measures), *_OTHER_WORDS.get(measures, ())}


def _hint(name: str) -> str | None:
    return next((role for role, words in _HINTS.items() if re.search(words, name.lower())), None)


def _likeness(name: str, tag: str) -> float:
    return SequenceMatcher(None, fold(tag), fold(name)).ratio()


def _numbers_in(name: str) -> set[int]:
    return {int(digits) for digits in re.findall(r"\d{1,9}", name)}


def _both(rivals: list[Signal], tag: str) -> str:
    texts = [signal.heading.text for signal in rivals]
    if len(set(map(fold, texts))) < len(texts):
        return f"'{texts[0]}' and '{texts[1]}' are both {tag}; remove or rename one"
    columns = ", ".join(dict.fromkeys(column for signal in rivals for column in signal.labels))
    cause = f"are told apart by {columns}" if columns else "have its name"
    choices = " or ".join(flag("column", f"{text}={tag}") for text in texts[:_MOST_NAMED])
    return f"{len(texts)} series could be {tag}, and {cause}; choose with {choices}"


def _same(one: Unit | None, other: Unit | None) -> bool:
    if not (one and other and one.dimensions == other.dimensions):
        return False
    return all(math.isclose(one.to_si(x), other.to_si(x)) for x in (0.0, 1.0))


class Matcher:
    def __init__(self, options: TableOptions, reactor: Reactor | None, several: bool) -> None:
        """`several` says that the table may hold several batches."""
        self._options, self._reactor, self.several = options, reactor, several
        self._sensors = reactor.sensors if reactor else {}
        self._renamed = {fold(name): tag for name, tag in options.column.items()}
        self._units = {fold(name): unit for name, unit in options.unit.items()}
        self.notes: list[str] = []
        self.known = frozenset(filter(None, map(fold, (*self._sensors, *options.column))))
        """Folded names that are looked for."""
        self.measured = {fold(sensor.measures) for sensor in self._sensors.values()}
        self.case_matters = len({tag.casefold() for tag in self._sensors}) < len(self._sensors)
        for tag in options.column.values() if reactor else ():
            if not self._tag_named(tag):
                raise TableError(f"--column: '{tag}' is no sensor; {suggest(tag, self._sensors)}")

    def _tag_named(self, name: str) -> str | None:
        if name in self._sensors:
            return name
        alike = [tag for tag in self._sensors if fold(tag) == fold(name) != ""]
        return alike[0] if len(alike) == 1 else None

    def _name_of(self, signal: Signal) -> str | None:
        heading = signal.heading
        given = self._renamed.get(fold(heading.text)) or self._renamed.get(fold(heading.name))
        if not self._reactor:
            return given or (heading.text if signal.labels else heading.name)
        names = [given] if given else [heading.name, *short_names(heading.name)]
        return next(filter(None, map(self._tag_named, names)), None)

    def _claim(self, signal: Signal, tag: str) -> tuple[int, ...]:
        """Among signals that could be one sensor, --column wins, and then the exact spelling."""
        text, name, _ = signal.heading
        own = {fold(self._reactor.name if self._reactor else ""), "pv", *VALUE_NAMES}
        own |= _words_for(measures := self._sensors[tag].measures)
        own |= {"temperature", "temp"} if measures in THERMOMETERS else set()
        return (
            fold(text) in self._renamed,
            fold(name) in self._renamed,
            name in self._sensors,
            fold(name) == fold(tag),
            sum(fold(label) in own for label in signal.labels.values()),
            signal.numeric or not signal.labels,
        )

    def _best(self, rivals: list[Signal], tag: str) -> Signal:
        claims = {signal: self._claim(signal, tag) for signal in rivals}
        best, *equals = (s for s in rivals if claims[s] == max(claims.values()))
        if equals:
            raise TableError(_both([best, *equals], tag))
        if best.labels or not (any(claims[best][:4]) or self._tag_measuring(best)):
            self.notes.append(f"'{best.heading.text}' is taken as {tag}.")
        return best

    def _tag_measuring(self, signal: Signal) -> str | None:
        name = fold(signal.heading.name)
        tags = [tag for tag, sensor in self._sensors.items() if name in _words_for(sensor.measures)]
        usable = len(tags) == 1 and (signal.numeric or self._sensors[tags[0]].measures in LABELS)
        return tags[0] if usable else None

    def match(self, signals: Sequence[Signal], long: bool) -> dict[Signal, Target]:
        signals = [s for s in signals if not is_ignored(self._options, *s.heading[:2])]
        names: dict[str, Signal] = {}
        named = {signal: self._name_of(signal) for signal in signals}
        for signal, name in named.items():
            if name and self._reactor and name not in names:
                names[name] = self._best([s for s in signals if named[s] == name], name)
            elif name and signal.numeric and not self._reactor:
                if (name := signal.heading.text if name in names else name) in names:
                    raise TableError(_both([names[name], signal], name))
                names[name] = signal
        if self._reactor:
            spare = [s for s in signals if s not in names.values()]
            self._match_the_rest(names, spare, long)
        if not names:
            raise TableError("holds no column of numbers beside the time")
        present = {fold(n) for name, s in names.items() for n in (name, *s.heading[:2])}
        for name in self._options.column:
            if fold(name) not in present:  # no error, since other tables of a folder may have it
                self.notes.append(f"--column: there is no '{name}' here.")
        for name in self._options.unit:
            if fold(name) not in present and not self._tag_named(name):
                raise TableError(f"--unit: there is no '{name}'; {suggest(name, names)}")
        return {signal: self._target(name, signal) for name, signal in names.items()}

    def _match_the_rest(self, names: dict[str, Signal], spare: list[Signal], long: bool) -> None:
        # The file's own word comes before another maker's.
        for signal in sorted(spare, key=lambda s: fold(s.heading.name) not in self.measured):
            if (tag := self._tag_measuring(signal)) and tag not in names:
                text = signal.heading.name
                series = [s for s in spare if s.labels and s.heading.name == text]
                names[tag] = self._best(series, tag) if series else signal
                spare.remove(names[tag])
                self.notes.append(f"'{text}' is taken as {tag}, the one sensor that measures it.")
        self._match_batch_number(names, spare, long)
        taken = {signal.heading.name for signal in names.values() if signal.labels}
        missing = [tag for tag in self._sensors if tag not in names]
        unknown = [s for s in spare if s.heading.name not in taken and not self._name_of(s)]
        # A historian's export is full of other tags; a column was put there on purpose.
        self._ask([s for s in unknown if s.numeric], missing, only_alike=long and bool(names))
        others = _listed([signal.heading.text for signal in spare])
        if not names.keys() - {BATCH_NUMBER}:
            raise TableError(
                f"holds none of the sensors ({_listed(missing)}), only: {others or 'the time'}; "
                f"say which is which with --column NAME=TAG{_garbled(others)}"
            )
        if spare:
            self.notes.append(f"Unknown to the reactor file, and ignored: {others} (see --column).")
        if missing:
            self.notes.append(f"Not in the table, and done without: {_listed(missing)}.")

    def _match_batch_number(
        self, names: dict[str, Signal], spare: list[Signal], long: bool
    ) -> None:
        if any(self.is_batch_id(tag) for tag in names):
            return
        for signal in spare:
            numbering = None if signal.units else signal.numbering
            if numbering and numbering.numbers_batches(signal.heading, may_recur=long):
                names[BATCH_NUMBER] = signal
                spare.remove(signal)
                self.notes.append(f"'{signal.heading.text}' is taken as the batch number.")
                return

    def is_batch_id(self, name: str) -> bool:
        sensor = self._sensors.get(name)
        return sensor.measures == "batch_id" if sensor else name == BATCH_NUMBER

    def _ask(self, unknown: list[Signal], missing: list[str], only_alike: bool) -> None:
        """Refuses to do without a sensor that a signal could be, and offers the likeliest pair."""
        pairs = []
        for signal, tag in product(unknown, missing):
            if not self._could_be(signal, tag):
                continue
            name = signal.heading.name
            likeness = max(_likeness(form, tag) for form in (name, *short_names(name)))
            # With another number it is another instrument.
            slip = likeness >= _ALIKE and _numbers_in(tag) <= _numbers_in(name)
            if slip or not (only_alike or self._is_of_a_sensor_s_loop(name)):
                hinted = _hint(name) == self._sensors[tag].measures
                pairs.append(((slip, hinted, likeness * (likeness >= _ALIKE)), signal, tag))
        if pairs:
            _, signal, tag = max(pairs, key=lambda pair: pair[0])
            text = signal.heading.name if signal.labels else signal.heading.text
            raise TableError(
                f"'{text}' is no sensor of the reactor file, and {tag} is not in the table; "
                f"give {flag('column', f'{text}={tag}')} if they are the same, "
                f"or else {flag('ignore', text)}"
            )

    def _is_of_a_sensor_s_loop(self, name: str) -> bool:
        return any(re.match(f"{re.escape(tag)}[./]", name) for tag in self._sensors)

    def _could_be(self, signal: Signal, tag: str) -> bool:
        sensor, hint = self._sensors[tag], _hint(signal.heading.name)
        if hint == "output" or (hint == "jacket_setpoint" and "setpoint" not in sensor.measures):
            return False
        dimensions = sensor.unit.dimensions
        return all((u := known_unit(text)) and u.dimensions == dimensions for text in signal.units)

    def _given_unit(self, *names: str) -> str | None:
        return next((self._units[fold(n)] for n in names if fold(n) in self._units), None)

    def _target(self, name: str, signal: Signal) -> Target:
        given, sensor = self._given_unit(name, *signal.heading[:2]), self._sensors.get(name)
        stated = sorted(signal.units)
        if name == BATCH_NUMBER or (sensor and sensor.measures in LABELS):
            return Target(name, "", text=True)
        if sensor and (sensor.measures in SWITCHES or not sensor.unit.text):
            return Target(name, "")
        if not given and not all(_same(known_unit(stated[0]), known_unit(u)) for u in stated[1:]):
            raise TableError(
                f"'{signal.heading.name}' comes in several units ({_listed(stated)}); export it "
                f"in one, or if it is so already, give like {flag('unit', f'{name}={stated[0]}')}"
            )
        text = given or (stated[0] if stated else "")
        if not sensor:
            return Target(name, text)
        unit, own = known_unit(text), sensor.unit
        if not text or _same(unit, own):
            return Target(name, own.text, switch=False)
        as_own = flag("unit", f"{name}={own.text}")
        if not unit or unit.dimensions != own.dimensions:
            raise TableError(
                f"{name} is given in '{text}', which cannot be converted to the reactor file's "
                f"{own.text}; say which unit its numbers are in, like {as_own}{_garbled(text)}"
            )
        if not given:
            raise TableError(
                f"{name} is in {text} here, but in {own.text} in the reactor file; give "
                f"{flag('unit', f'{name}={text}')} to convert it, or {as_own} if the table is wrong"
            )
        return Target(name, own.text, lambda value: own.from_si(unit.to_si(value)), switch=False)

    def check_scale(self, signal: Signal, tag: str, first: float) -> None:
        """Refuses a thermometer without a unit whose first value is far likelier in another."""
        sensor, start = self._sensors.get(tag), self._reactor and self._reactor.vessel.temperature
        if not (sensor and start and sensor.measures == "temperature"):
            return
        if signal.units or self._given_unit(tag, *signal.heading[:2]):
            return
        off = abs(sensor.unit.to_si(first) - start.value)
        for other in ("K", "degC", "degF"):
            if off > max(_FAR_OFF, _LIKELIER * abs(parse_unit(other).to_si(first) - start.value)):
                choices = (flag("unit", f"{tag}={unit}") for unit in (other, sensor.unit.text))
                raise TableError(
                    f"{tag} starts at {first:g}, which is far from {celsius(start.value)} in the "
                    f"reactor file's {sensor.unit.text} but close in {other}; "
                    f"give {' or '.join(choices)}"
                )
