"""The flags of every command that reads a table."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

_SINGLE = {
    "time": ("NAME", "The column that holds the time."),
    "time_unit": ("UNIT", "The unit of an elapsed time, like s, min or h."),
    "dates": ("dmy|mdy|ymd", "The order of day, month and year."),
    "timezone": ("ZONE", "The zone of local times, like Europe/Berlin."),
    "decimal": ("point|comma", "The decimal mark."),
    "encoding": ("NAME", "The text's encoding, like cp1251."),
    "sheet": ("NAME", "The workbook's sheet."),
    "table": ("NUMBER", "One of several tables that stand under one another, from 1."),
    "since": ("DATE", "Leave out what comes before this date or time, like 2026-01-31."),
    "until": ("DATE", "Leave out what comes after this date or time."),
}
_FLAGS = {"since": "from", "until": "to"}
_REPEATED = {
    "column": ("NAME=TAG", "Read this column or tag as that sensor. Repeatable."),
    "unit": ("TAG=UNIT", "The unit that the table's numbers are in. Repeatable."),
    "ignore": ("NAME", "Leave out this column or tag; * matches anything. Repeatable."),
    "good": ("VALUE", "A value of the quality column that means good. Repeatable."),
}


def _pairs(name: str, given: list[str]) -> dict[str, str]:
    pairs = [[part.strip() for part in text.rpartition("=")[::2]] for text in given]
    if not all(left and right for left, right in pairs):
        raise typer.BadParameter(f"write it as {_REPEATED[name][0]}", param_hint=f"--{name}")
    return {left: right for left, right in pairs}  # noqa: C416


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the flags in place of the command's parameter `options`, a TableOptions."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        from supervisor.offline.tables import TableOptions

        given = {name: arguments.pop(name) for name in _SINGLE}
        given |= {name: arguments.pop(name) or [] for name in _REPEATED}
        given |= {name: _pairs(name, given[name]) for name in ("column", "unit")}
        given |= {name: given[name] and given[name].lower() for name in ("dates", "decimal")}
        command(**arguments, options=TableOptions(**given))

    parameters = [p for p in inspect.signature(command).parameters.values() if p.name != "options"]
    for flags, kind in ((_SINGLE, str | None), (_REPEATED, list[str] | None)):
        for name, (metavar, text) in flags.items():
            flag = _FLAGS.get(name, name.replace("_", "-"))
            option = typer.Option(f"--{flag}", metavar=metavar, help=text)
            keyword, hint = inspect.Parameter.KEYWORD_ONLY, Annotated[kind, option]
            parameters.append(inspect.Parameter(name, keyword, default=None, annotation=hint))
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
