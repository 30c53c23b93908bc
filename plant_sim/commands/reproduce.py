"""`exoguard reproduce`: the papers' experiments, rerun."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

if TYPE_CHECKING:
    from plant_sim.papers.experiment import Experiment, Findings


def reproduce(
    papers: Annotated[
        list[str] | None,
        Argument(
            metavar="PAPER", help="nomen, baloochy, tonomura, norderhaug or fitria. [default: all]"
        ),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where papers.html goes.")] = Path(),
    quick: Annotated[
        bool, Option("--quick", help="Fewer repeats: quicker, but less precise.")
    ] = False,
) -> None:
    """Rerun the experiments of the five papers, and report our values beside theirs."""
    from rich.console import Console
    from rich.table import Table

    from plant_sim.papers.catalogue import experiments
    from plant_sim.papers.report import COLUMNS, page

    console, path = Console(highlight=False, markup=False, emoji=False), out / "papers.html"
    chosen, results = experiments(papers or ()), []
    page([], quick).write(path)  # a bad --out shows now, not after minutes
    for experiment in chosen:
        findings = _run(experiment, quick)
        results.append((experiment, findings))
        table = Table(*COLUMNS[:3], title=experiment.title, title_justify="left")
        for row in findings.rows:
            table.add_row(*row[:3])
        console.print(table)
        page(results, quick).write(path)
    print(f"The report, with figures and the reasons for each difference: {path}")


def _run(experiment: "Experiment", quick: bool) -> "Findings":
    from rich.console import Console
    from rich.progress import Progress

    from plant_sim.papers.experiment import Effort

    errors = Console(stderr=True, highlight=False)
    if not errors.is_terminal:
        errors.print(f"{experiment.title} ...", markup=False)
        return experiment.run(Effort(quick))
    with Progress(console=errors, transient=True) as progress:
        task = progress.add_task(experiment.paper, total=1.0)

        def show(stage: str, share: float) -> None:
            progress.update(task, description=f"{experiment.paper}: {stage}", completed=share)

        return experiment.run(Effort(quick, show))


def register(app: typer.Typer) -> None:
    app.command("reproduce")(reproduce)
