"""A survey of instruments, for the terminal."""

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from supervisor.config.units import duration
from supervisor.offline.placement import Survey, Trial, Verdict

_UNSEEN = 0.5  # hardly better than the 100 % assumed beforehand


def _cells(verdict: Verdict) -> list[Text]:
    shares = [f"± {100 * sd:.2g} %" if sd < _UNSEEN else "unseen" for sd in verdict.deviations]
    return [Text(cell) for cell in (f"{verdict.bits:.2f}", *shares)]


def _table(title: str, survey: Survey) -> Table:
    table = Table(title=Text(title), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("#", justify="right")
    table.add_column("instrument")
    table.add_column("bits", justify="right")
    for key in survey.parameters:  # one part a line, so that many fit side by side
        table.add_column(Text(key.replace(".", ".\n")), justify="right", overflow="fold")
    return table


def show(
    survey: Survey, trial: Trial, candidates: Sequence[str], kept: Sequence[str], count: int
) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    span = f"a reading every {duration(trial.interval)} for {duration(survey.duration)}"
    cut = survey.duration <= trial.duration - trial.interval
    console.print(f"Model {survey.mechanism}, {span}{', when a run reaches the limit' * cut}.\n")

    table = _table("Each added to the file's sensors" if kept else "Each on its own", survey)
    if kept:
        table.add_row("", "none", *_cells(survey.verdict(kept)))
    for rank, name in enumerate(survey.ranking(candidates, kept), start=1):
        table.add_row(str(rank), Text(name), *_cells(survey.verdict([*kept, name])))
    console.print(table)

    if len(chosen := survey.choose(candidates, count, kept)) > 1:
        table = _table("Together, each added to those above it", survey)
        for number, name in enumerate(chosen, start=1):
            verdict = survey.verdict([*kept, *chosen[:number]])
            table.add_row(str(number), Text(name), *_cells(verdict))
        console.print(table)
    console.print(
        "±: one deviation of the fitted value, were all else in the file exact.\n"
        "bits: information about all these parameters; one more halves a deviation."
    )
