"""A report page, built from top to bottom and written as one file that needs no network."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from os.path import relpath
from pathlib import Path
from typing import Any, Literal, NamedTuple

import jinja2
from plotly.offline import get_plotlyjs

from supervisor.offline.outputs import writing
from supervisor.offline.report.chart import Chart

Tone = Literal["good", "quiet", "normal", "warning", "recovering", "emergency"]

FIRST_LINE = (
    '<!doctype html><html lang="en"><meta charset="utf-8">'
    '<meta name="generator" content="exoguard">'
)
"""Of every page, by which an earlier report is known."""
LIBRARY = "charts.js"
_LIBRARY_BEGINS = "// Plotly, for the reports of exoguard in this folder.\n"
_SENTENCE = 32  # characters


class Check(NamedTuple):
    text: str
    passed: bool


@dataclass(frozen=True)
class Verdict:
    passed: bool
    headline: str
    checks: Sequence[Check] = ()


class Toned(NamedTuple):
    """A table cell shown as a coloured label."""

    text: str
    tone: Tone


class Link(NamedTuple):
    """A table cell that leads to a file beside the page."""

    text: str
    path: str


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))


def write_library(folder: Path) -> None:
    with writing(folder / LIBRARY, replaces=_LIBRARY_BEGINS) as file:
        file.write(_LIBRARY_BEGINS + get_plotlyjs())


class Page:
    """All text is shown as it is; none is taken as markup."""

    def __init__(self, title: str, subtitle: str = "", verdict: Verdict | None = None) -> None:
        self._head = {"title": title, "subtitle": subtitle, "verdict": verdict}
        self._blocks: list[tuple[str, Any]] = []

    def facts(self, facts: Iterable[tuple[str, str]]) -> None:
        """A row of headline figures, each (label, value)."""
        self._blocks.append(("facts", list(facts)))

    def section(self, heading: str, text: str = "") -> None:
        self._blocks.append(("heading", heading))
        self.text(text)

    def subsection(self, heading: str) -> None:
        self._blocks.append(("subheading", heading))

    def text(self, text: str) -> None:
        if text:
            self._blocks.append(("text", text))

    def warning(self, text: str) -> None:
        self._blocks.append(("warning", text))

    def table(self, head: Sequence[str], rows: Iterable[Sequence[str | Toned | Link]]) -> None:
        """On a narrow screen, rows that hold sentences are stacked, and rows of figures scroll."""
        body = list(rows)
        prose = any(len(cell) >= _SENTENCE for row in body for cell in row)
        self._blocks.append(("table", (head, body, prose and len(head) > 2)))

    def chart(self, chart: Chart) -> None:
        if chart:
            self._blocks.append(("chart", chart))

    def write(self, path: Path, library: Path | None = None) -> None:
        """Replaces an earlier report. Raises InputError rather than replace any other file.

        Pages may share one `library` from `write_library`, in place of a copy in each.
        """
        plots = any(kind == "chart" for kind, _ in self._blocks)
        text = _template().render(
            **self._head,
            blocks=self._blocks,
            plotly=get_plotlyjs() if plots and not library else "",
            library=Path(relpath(library, path.parent)).as_posix() if plots and library else "",
            version=version("exoguard"),
        )
        with writing(Path(path), replaces=text.partition("\n")[0]) as file:
            file.write(text)
