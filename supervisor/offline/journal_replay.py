"""Replays the live service's journal, and says whether the decisions come out the same."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from supervisor.config import Reactor
from supervisor.config.scales import Thermometer
from supervisor.edge.journal import replay_journal
from supervisor.edge.journal.entries import Decision
from supervisor.edge.wording import is_date
from supervisor.offline.journal_periods import BEGINNING, Periods
from supervisor.offline.outputs import claim
from supervisor.offline.progress import Progress, silently
from supervisor.offline.replay import Outcome, Step, write_replay
from supervisor.offline.report import Recording, Verdict

_MOST_PERIODS = 20  # in the terminal


class _Comparison:
    def __init__(self) -> None:
        self.periods = Periods()
        self._steps, self._differing, self._first, self._broken = 0, 0, "", False

    def steps(self, reactor: Reactor, path: Path, progress: Progress) -> Iterator[Step]:
        for step in progress(replay_journal(path, reactor), path.name, None):
            self._steps += 1
            if step.difference:
                self._differing += 1
                self._first = self._first or step.difference
                self._broken |= step.exact
            self.periods.add(step.status.time, step.recorded, Decision.of(step.status))
            yield step.status, step.samples

    def verdict(self) -> Verdict:
        if not self._differing:
            return Verdict(True, f"All {self._steps:,} decisions are the same as recorded.")
        cause = "" if self._broken else ", which another reactor file or version made"
        count = len(self.periods.found)
        extent = (
            f"The level, the action or the alarms differ in {count} period{'s' * (count > 1)}."
            if count
            else "The level, the action and the alarms are the same throughout."
        )
        return Verdict(
            not self._broken,
            f"{self._differing:,} of {self._steps:,} decisions differ from the record{cause}. "
            + extent
            + f" The first difference: {self._first}" * self._broken,
        )


def replay_recorded(
    reactor: Reactor,
    path: Path,
    out: Path,
    progress: Progress = silently,
    good: Sequence[Recording] = (),
) -> Outcome:
    comparison, table = _Comparison(), out / "differences.csv"
    claim(table, BEGINNING)
    steps = comparison.steps(reactor, path, progress)
    outcome = write_replay(
        reactor, path, out, steps, judge=comparison.verdict, good=good, dates=_date_of
    )
    comparison.periods.write(table)
    periods, degrees = comparison.periods.found, Thermometer.of(reactor)
    told = [line for period in periods[:_MOST_PERIODS] for line in period.words(degrees)]
    told += [f"{table} lists every period in which the decisions differ."] * bool(periods)
    return replace(outcome, notes=[*outcome.notes, *told])


def _date_of(time: float) -> datetime | None:
    return datetime.fromtimestamp(time).astimezone() if is_date(time) else None
