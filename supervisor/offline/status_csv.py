"""Statuses as rows of a CSV file, under the status's own names and in SI."""

import csv
from collections.abc import Mapping
from dataclasses import fields
from typing import TextIO, get_origin, get_type_hints

from policies import Command
from supervisor.config import Reactor
from supervisor.config.scales import Thermometer
from supervisor.core.status import PRESSURE_FIELDS, Status, Trace
from supervisor.edge.recipes import each_recipe
from supervisor.offline.outputs import csv_text

_SCALARS = [
    name
    for name, kind in get_type_hints(Status).items()
    if name not in ("command", "trace", *PRESSURE_FIELDS)
    and get_origin(kind) not in (tuple, Mapping)
]
_COMMAND = [field.name for field in fields(Command)]
TRACE_COLUMNS = [f"trace.{field.name}" for field in fields(Trace)]
BEGINNING = "time,level,in_control,"


def trace_cells(trace: Trace | None) -> list[object]:
    return list(vars(trace).values()) if trace else [None] * len(TRACE_COLUMNS)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return csv_text(value) if isinstance(value, str) else value


class StatusWriter:
    def __init__(self, file: TextIO, reactor: Reactor) -> None:
        self._writer, recipes = csv.writer(file, lineterminator="\n"), each_recipe(reactor)
        self._species = dict.fromkeys(name for recipe in recipes for name in recipe.species)
        self._models = dict.fromkeys(name for recipe in recipes for name in recipe.models)
        species = [f"concentrations.{name}" for name in self._species]
        mechanisms = [f"probabilities.{name}" for name in self._models]
        why = ["folded", "notes", *TRACE_COLUMNS, "degrees"]
        self._pressures = PRESSURE_FIELDS if any(r.knows_pressure for r in recipes) else ()
        header = [*_SCALARS, *_COMMAND, "alarms", *species, *mechanisms, *why, *self._pressures]
        self._writer.writerow(header)
        self._degrees = Thermometer.of(reactor).symbol
        self._trace: Trace | None = None

    def add(self, status: Status) -> None:
        changed, self._trace = status.trace != self._trace, status.trace
        self._writer.writerow(
            [
                *(_cell(getattr(status, name)) for name in _SCALARS),
                *(_cell(getattr(status.command, name)) for name in _COMMAND),
                " ".join(alarm.name for alarm in status.alarms if alarm.active),
                *map(status.concentrations.get, self._species),
                *map(status.probabilities.get, self._models),
                " ".join(f"{a.name}<{a.folded_under}" for a in status.alarms if a.folded_under),
                " ".join(note.name for note in status.notes),
                *map(_cell, trace_cells(status.trace if changed else None)),
                self._degrees,
                *(getattr(status, name) for name in self._pressures),
            ]
        )
