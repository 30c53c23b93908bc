"""One Plotly figure in the reports' style. Plotly reads markup, so all text is escaped here."""

import html
import math
from collections.abc import Iterable, Sequence
from itertools import chain, groupby
from typing import Any, Literal

INK, GREY, BLUE, TEAL, AMBER, RED, VIOLET = (
    "#1f2937",
    "#8b95a5",
    "#2563a8",
    "#0f8b8d",
    "#c9820e",
    "#c23b32",
    "#7a5bb5",
)
GREEN = "#5f8a2d"
PALETTE = (BLUE, AMBER, TEAL, VIOLET, "#b5527d", GREEN, "#8a6a4b", "#4aa3d8")

Dash = Literal["solid", "dot", "dash"]
Values = Iterable[float | None]
_GRID = "#e9edf2"


def _text(words: str) -> str:
    return html.escape(words, quote=False)


def _numbers(values: Values) -> list[float | None]:
    return [None if v is None or not math.isfinite(v) else float(f"{v:.8g}") for v in values]


def _pieces(x: Values, y: Values) -> list[list[tuple[float | None, float | None]]]:
    """The stretches of a curve between its gaps."""
    stretches = groupby(zip(x, _numbers(y), strict=True), key=lambda point: point[1] is not None)
    return [[*points] for known, points in stretches if known]


def _faint(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def _axis(title: str, span: tuple[float, float] | None) -> dict[str, Any]:
    axis = {
        "title": {"text": _text(title), "standoff": 8},
        "type": "linear",
        "gridcolor": _GRID,
        "zeroline": False,
        "hoverformat": ".5~g",
        "exponentformat": "e",
    }
    return axis | ({"range": list(span)} if span else {})


class Chart:
    """Charts with the same `link` zoom together. A series with no known value is left out."""

    def __init__(
        self,
        x_title: str,
        y_title: str,
        *,
        height: int = 300,
        x_range: tuple[float, float] | None = None,
        y_range: tuple[float, float] | None = None,
        link: str = "",
    ) -> None:
        self.height, self.link, self.label = height, link, f"{y_title} against {x_title}"
        self._data: list[dict[str, Any]] = []
        self._layout: dict[str, Any] = {
            "xaxis": _axis(x_title, x_range),
            "yaxis": _axis(y_title, y_range),
            "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#4b5563"},
            "margin": {"l": 68, "r": 16, "t": 34, "b": 44},
            "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
            "showlegend": True,
            "hovermode": "x unified",
            "hoverlabel": {"namelength": -1},
            "shapes": [],
            "annotations": [],
        }

    def __bool__(self) -> bool:
        return bool(self._data)

    @property
    def figure(self) -> dict[str, Any]:
        return {"data": self._data, "layout": self._layout}

    def _series(self, name: str, x: Values, y: Values, **style: Any) -> None:
        values = _numbers(y)
        if any(value is not None for value in values):
            series = {"name": _text(name), "x": _numbers(x), "y": values, "showlegend": bool(name)}
            self._data.append(series | style)

    def _colour(self, colour: str | None) -> str:
        return colour or PALETTE[len(self._data) % len(PALETTE)]

    def line(
        self,
        name: str,
        x: Values,
        y: Values,
        colour: str | None = None,
        *,
        dash: Dash = "solid",
        width: float = 2.0,
        steps: bool = False,
    ) -> None:
        line = {"color": self._colour(colour), "dash": dash, "width": width}
        self._series(name, x, y, mode="lines", line=line | {"shape": "hv" if steps else "linear"})

    def points(
        self, name: str, x: Values, y: Values, colour: str | None = None, *, size: float = 4.0
    ) -> None:
        """Small points are faint, so that a cloud of them does not hide a line."""
        marker = {"color": _faint(self._colour(colour), 0.4 if size < 5 else 1.0), "size": size}
        self._series(name, x, y, mode="markers", marker=marker)

    def band(
        self, name: str, low: tuple[Values, Values], high: tuple[Values, Values], colour: str = BLUE
    ) -> None:
        """The area between two curves, each given as (x, y). A gap in them interrupts it."""
        outline: list[tuple[float | None, float | None]] = []
        below, above = _pieces(*low), _pieces(*high)
        if len(below) != len(above):  # They were thinned differently.
            below, above = [[*chain(*below)]], [[*chain(*above)]]
        for under, over in zip(below, above, strict=True):
            outline += [*under, *reversed(over), (None, None)]
        x, y = ([point[axis] for point in outline[:-1]] for axis in (0, 1))
        fill = {"fill": "toself", "fillcolor": _faint(colour, 0.16), "hoverinfo": "skip"}
        self._series(name, x, y, mode="lines", line={"width": 0}, **fill)

    def heat_map(
        self,
        name: str,
        x: Values,
        y: Values,
        rows: Iterable[Values],
        colours: Sequence[tuple[float, str]],
    ) -> None:
        """One row for each y. `colours` are (value, colour) in rising order."""
        low, high = colours[0][0], colours[-1][0]
        scale = [((value - low) / (high - low), colour) for value, colour in colours]
        bar = {"title": {"text": _text(name), "side": "right"}, "thickness": 12, "outlinewidth": 0}
        z = [_numbers(row) for row in rows]
        style = {"zmin": low, "zmax": high, "colorscale": scale, "colorbar": bar, "zsmooth": "best"}
        self._series(name, x, y, type="heatmap", z=z, showlegend=False, **style)
        self._layout["hovermode"] = "closest"

    def contour(
        self, name: str, x: Values, y: Values, rows: Iterable[Values], level: float, colour: str
    ) -> None:
        """The line along which a surface, with one row for each y, is at `level`."""
        contours = {"type": "constraint", "operation": "=", "value": level}
        style = {"contours": contours, "line": {"color": colour, "width": 2}, "hoverinfo": "skip"}
        self._series(name, x, y, type="contour", z=[_numbers(row) for row in rows], **style)

    def level(self, y: float, label: str = "", colour: str = GREY) -> None:
        """A horizontal line."""
        line = {"color": colour, "width": 1.2, "dash": "dash"}
        self._shape(type="line", xref="paper", x0=0, x1=1, y0=y, y1=y, line=line)
        self._note(label, colour, xref="paper", x=1, y=y, xanchor="right", yanchor="bottom")

    def mark(self, x: float, label: str = "", *, begins: bool = False) -> None:
        """A vertical line. The label of something that `begins` there stands to its right."""
        line = {"color": GREY, "width": 1, "dash": "dot"}
        self._shape(type="line", yref="paper", x0=x, x1=x, y0=0, y1=1, line=line)
        anchors = {"xanchor": "left" if begins else "right", "yanchor": "top", "textangle": -90}
        self._note(label, INK, yref="paper", x=x, y=1, **anchors)

    def shade(self, start: float, end: float, colour: str) -> None:
        fill = {"fillcolor": _faint(colour, 0.07), "line": {"width": 0}, "layer": "below"}
        self._shape(type="rect", yref="paper", x0=start, x1=end, y0=0, y1=1, **fill)

    def _shape(self, **shape: Any) -> None:
        self._layout["shapes"].append(shape)

    def _note(self, label: str, colour: str, **place: Any) -> None:
        if label:
            note = {"text": _text(label), "showarrow": False, "font": {"color": colour, "size": 11}}
            self._layout["annotations"].append(note | place)
