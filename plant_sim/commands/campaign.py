"""`exoguard campaign`: many simulated batches, and what the supervisor made of them."""

import json
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer
from typer import Option

if TYPE_CHECKING:
    from plant_sim.campaign.own_file import OwnReactor

_WIDTH = 180  # the table is for pasting, so its cells must not wrap


def campaign(
    batches: Annotated[
        int, Option(min=1, metavar="N", help="How many batches to draw for each seed.")
    ] = 200,
    seed: Annotated[
        list[int] | None,
        Option(
            metavar="N",
            help="The same seed gives the same results. Repeat it to pool several. [default: 0]",
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Number of processes. [default: all cores]")
    ] = None,
    population: Annotated[
        str,
        Option(
            metavar="NAME",
            help="ideal: perfect vessels on time. plant: real steel, run by operators. "
            "stalls: the same, with reactions that stall. "
            "pressure: the same, in closed and refluxing vessels. "
            "multipurpose: three recipes in steps take turns in one vessel, with no restart.",
        ),
    ] = "ideal",
    chemistry: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="A shipped one, like semi-batch or nitration, or a reactor file of your own. "
            "Repeatable. [default: those of the population]",
        ),
    ] = None,
    hours: Annotated[
        float, Option(min=0.01, metavar="H", help="A batch's length in a file without steps.")
    ] = 3.0,
    temperature_only: Annotated[
        bool, Option("--temperature-only", help="No sensor but the batch's thermometer.")
    ] = False,
    recipe_tags: Annotated[
        bool, Option(help="Give the supervisor the set point, the batch's amount and the hold.")
    ] = True,
    kinetics: Annotated[
        bool, Option(help="Give the supervisor the models, or only a calorimeter's figures.")
    ] = True,
    history: Annotated[
        int,
        Option(min=0, metavar="N", help="Learn each plant's file from so many earlier batches."),
    ] = 0,
    dirty: Annotated[
        bool, Option("--dirty", help="1 % spikes, 5 % lost samples and 0.25 K quantisation.")
    ] = False,
    rivals: Annotated[bool, Option(help="Also score the usual trips.")] = True,
    interlock: Annotated[
        bool, Option(help="Also run a plain interlock that trips 8 K over the batch sheet.")
    ] = True,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler's address, or 'local'.")
    ] = None,
    rows: Annotated[
        Path | None, Option(metavar="FILE", help="A new file for one JSON line per batch.")
    ] = None,
    compiled: Annotated[
        bool,
        Option(
            envvar="EXOGUARD_COMPILED",
            help="Compile the models if there is a C compiler: quicker, with the same results.",
        ),
    ] = True,
) -> None:
    """Count lost runaways and needless actions over many scattered batches."""
    from rich.console import Console
    from rich.progress import track

    from plant_sim.campaign.runner import Campaign
    from plant_sim.campaign.tables import row, summary
    from supervisor.offline.parallel import cores

    chosen = tuple(each for name in chemistry or () for each in _chemistries(name, hours))
    plan = Campaign(
        chemistries=chosen,
        temperature_only=temperature_only,
        dirty=dirty,
        rivals=rivals,
        population=population,
        recipe_tags=recipe_tags,
        compiled=compiled,
        kinetics=kinetics,
        interlock=interlock,
        history=history,
    )
    plans = [replace(plan, seed=each) for each in dict.fromkeys(seed or [0])]
    running = (result for each in plans for result in each.run(batches, workers or cores(), dask))
    total = batches * len(plans)
    errors, results = Console(stderr=True), []
    with _create(rows) if rows else nullcontext() as file:
        for result in track(running, "Batches", total, console=errors, transient=True):
            results.append(result)
            if file:
                print(json.dumps(row(result)), file=file, flush=True)
            if not errors.is_terminal and len(results) % max(total // 10, 10) == 0:
                errors.print(f"{len(results)} of {total} batches")
    Console(highlight=False, width=_WIDTH).print(summary(results, rivals))


def _chemistries(name: str, hours: float) -> "Sequence[str | OwnReactor]":
    """A file gives one for each of its recipes."""
    from plant_sim.campaign.own_file import read_own
    from plant_sim.campaign.population import (
        CHEMISTRIES,
        PLANT_CHEMISTRIES,
        PRESSURE_CHEMISTRIES,
        RECIPES,
    )
    from supervisor.config import InputError
    from supervisor.config.errors import suggest

    known = (*CHEMISTRIES, *PLANT_CHEMISTRIES, *PRESSURE_CHEMISTRIES, *RECIPES)
    if name in known:
        return [name]
    if not Path(name).is_file():
        raise InputError(f"'{name}' is neither a file nor a chemistry; {suggest(name, known)}")
    return read_own(Path(name), hours * 3600)


def _create(path: Path) -> TextIO:
    from supervisor.config import InputError

    try:
        return path.open("x", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be made: {error.strerror}; name a new file") from None


def register(app: typer.Typer) -> None:
    app.command("campaign")(campaign)
