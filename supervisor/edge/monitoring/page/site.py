"""The page's files and its data. However many ask, an answer is made once and then shared."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any, Generic, TypeVar

from supervisor.edge.monitoring.page import views
from supervisor.edge.monitoring.page.past import Past
from supervisor.edge.monitoring.page.plotter import Plotter
from supervisor.edge.monitoring.web import Headers, Page, Response
from supervisor.edge.mqtt.codec import encode
from supervisor.edge.session import Session

_FILES = {
    "/": ("index.html", "text/html"),
    "/live/page.css": ("page.css", "text/css"),
    **{f"/live/{n}.js": (f"{n}.js", "text/javascript") for n in ("page", "chart", "labels", "dom")},
}
_FRESH_FOR = 0.9  # s; a page asks once a second
_ROWS_AT_ONCE = 10

Made = TypeVar("Made")


class _Shared(Generic[Made]):
    """No lock is held while an answer is sent, so a stalled page holds up only its own thread."""

    def __init__(self, make: Callable[[], Made]) -> None:
        self._make, self._lock, self._made_at = make, threading.Lock(), -math.inf

    def __call__(self, _: Headers | None = None) -> Made:
        with self._lock:
            if (now := time.monotonic()) - self._made_at > _FRESH_FOR:
                self._made = self._make()
                self._made_at = now
            return self._made


def _file(name: str, kind: str) -> Page:
    body = files(__package__).joinpath("static", name).read_bytes()
    return lambda _: Response(200, body, f"{kind}; charset=utf-8")


def static_files() -> dict[str, Page]:
    return {path: _file(*file) for path, file in _FILES.items()}


def _json(value: object) -> Response:
    return Response(200, encode(value), "application/json")


class Site:
    def __init__(self, journal: Path | None) -> None:
        self._sessions: Sequence[Session] = []
        self._past, self.plotter = Past(journal), Plotter()
        self._rows = _Shared(self._make_rows)

    def pages(self, sessions: Sequence[Session]) -> dict[str, Page]:
        """Call again when the sessions have changed."""
        self._sessions = sessions
        self._past.forget()
        pages = static_files()
        pages["/live/all"] = _Shared(lambda: _json({"reactors": self._rows()}))
        for session in self._sessions:
            pages[f"/live/reactor-{session.reactor.name}"] = _Shared(partial(self._one, session))
        return pages

    def _make_rows(self) -> list[dict[str, Any]]:
        rows, rested_at = [], time.thread_time()
        for count, session in enumerate(self._sessions, 1):
            snapshot = session.snapshot
            rows.append(views.row(snapshot, views.facts_of(snapshot)))
            if not count % _ROWS_AT_ONCE:  # as a scrape does, for the cycles' sake
                time.sleep(time.thread_time() - rested_at)
                rested_at = time.thread_time()
        return sorted(rows, key=views.worst_first)

    def _one(self, session: Session) -> Response:
        others = [row for row in self._rows() if row["name"] != session.reactor.name]
        troubled = [row for row in others if row["rank"]]
        snapshot = session.snapshot
        view = views.row(snapshot, facts := views.facts_of(snapshot))
        view["others"] = {"count": len(others), "troubled": len(troubled), "worst": troubled[:1]}
        view["file"] = session.file.identity.words
        if facts:
            past = self._past.rows(session.reactor, facts.status.time)
            curves = self.plotter.ask(session, facts.status)
            view |= views.detail(facts) | {"sensors": views.sensors(snapshot, facts)}
            view["history"] = views.history(facts.status, session.runner.batches)
            view["chart"] = views.chart(snapshot, facts, session.trend, past, curves)
        return _json(view)
