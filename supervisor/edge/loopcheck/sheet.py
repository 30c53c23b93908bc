"""Prints a loop check's findings."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from supervisor.edge.loopcheck.findings import Findings, Read, Written

_WIDTH_OF_A_FILE = 200


def _console() -> Console:
    console = Console(highlight=False, markup=False)
    if not console.is_terminal:
        console.width = _WIDTH_OF_A_FILE
    return console


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    _console().print(_table(headings, rows))


def show(findings: Findings) -> None:
    console = _console()
    for headings, rows in ((Read._fields, findings.reads), (Written._fields, findings.writes)):
        if rows:
            console.print(_table(headings, rows))
            console.print()
    for note in findings.notes:
        console.print(Text(note), soft_wrap=True)
    for problem in findings.problems:
        console.print(Text(f"Problem: {problem}", "bold red"), soft_wrap=True)
    if not findings.problems:
        console.print("No problem was found.")


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading.capitalize(), overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    return table
