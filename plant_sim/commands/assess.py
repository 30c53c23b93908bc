"""`exoguard assess`: which failures a reactor file protects against, and which it misses."""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from plant_sim.assess.comparison import Change
    from plant_sim.assess.runner import Assessment


def assess(
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Reactor files, or the names of shipped examples."),
    ],
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for report.html and hazop.csv.")
    ] = Path("exoguard-assessment"),
    as_json: Annotated[bool, Option("--json", help="Print the results as one object.")] = False,
    require: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Exit with 1 if this failure is missed or only warned of, like no_cooling or "
            "'frozen:*'. Repeatable.",
        ),
    ] = None,
    against: Annotated[
        str | None, Option(metavar="FILE", help="An earlier file, to compare each outcome with.")
    ] = None,
    failure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Play only this failure. Repeatable. [default: all]"),
    ] = None,
    recipe: Annotated[
        str | None, Option(metavar="NAME", help="Assess only this recipe. [default: all]")
    ] = None,
    batches: Annotated[
        int, Option(min=0, metavar="N", help="Ordinary batches of each recipe.")
    ] = 20,
    remedies: Annotated[bool, Option(help="Try the usual remedies where a batch is lost.")] = True,
    thorough: Annotated[
        bool, Option("--thorough", help="Play more moments on every plant. It takes much longer.")
    ] = False,
    period: Annotated[
        str | None,
        Option(metavar="TIME", help="Between scans. [default: a quarter of the reaction time]"),
    ] = None,
    seed: Annotated[int, Option(metavar="N", help="Of the noise and the ordinary batches.")] = 0,
    workers: Annotated[
        int | None, Option(min=1, metavar="N", help="Number of processes. [default: all cores]")
    ] = None,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler's address, or 'local'.")
    ] = None,
) -> None:
    """Play the failures of a HAZOP, and report which of them exoguard holds."""
    from plant_sim.assess import data, report
    from plant_sim.assess.comparison import changes
    from plant_sim.assess.plants import checked_period
    from plant_sim.assess.runner import Assessment, Settings, check_names, matches, run
    from plant_sim.drills.scenario import find
    from plant_sim.examples import shipped_reactors
    from supervisor.cli.progress import track
    from supervisor.config import InputError
    from supervisor.offline.outputs import claim
    from supervisor.offline.parallel import cores
    from supervisor.offline.report.page import FIRST_LINE

    if against and len(files) > 1:
        raise InputError("--against compares two files; name one other file")
    only, required = tuple(failure or ()), require or []
    settings = Settings(seed, batches, checked_period(period), thorough, remedies, only)
    each = [Assessment.of(find(name, shipped_reactors()), settings, recipe) for name in files]
    old = None
    if against:
        old = Assessment.of(
            find(against, shipped_reactors()), replace(settings, remedies=False), recipe
        )
    check_names("--failure", only, (name for a in each for name in a.failures))
    check_names("--require", required, (name for a in each for name in a.played))
    index, worksheet = out / "report.html", out / "hazop.csv"
    pages = [out / f"report-{n}.html" for n in range(1, len(each) + 1)] if each[1:] else [index]
    claim(worksheet, data.WORKSHEET_START)
    for path in {index, *pages}:
        claim(path, FIRST_LINE)

    run([*each, *filter(None, [old])], workers or cores(), dask, track)

    for path, assessment in zip(pages, each, strict=True):
        report.write_report(path, assessment, old)
    if each[1:]:
        report.write_index(index, [(path.name, a) for path, a in zip(pages, each, strict=True)])
    data.write_worksheet(worksheet, each)
    changed = changes(old, each[0]) if old else None
    if as_json:
        print(json.dumps(data.as_json(each, changed)))
    else:
        say(*_summary(each, changed), f"Report: {index}", f"Worksheet: {worksheet}")
    unmet = {
        f"{row.failure} in {a.name}": None
        for a in each
        for row in a.rows
        if row.result.lost and matches(row.failure, required)
    }
    if unmet:
        say(f"Required, but not held: {', '.join(unmet)}", file=sys.stderr)
        raise typer.Exit(1)


def _summary(each: "Sequence[Assessment]", changed: "Sequence[Change] | None") -> Iterator[str]:
    from plant_sim.assess.words import Words, headline, needless, share, where

    for assessment in each:
        words = Words(assessment.file.parsed)
        yield f"Reactor {assessment.name} ({assessment.identity.words}), {headline(assessment)}."
        for row in (row for row in assessment.worst_first if row.result.lost):
            yield f"\n{row.result.upper():8}{row.failure} ({where(row)})"
            yield f"{'':8}{words.cause(row)} {words.story(row)}"
            if remedy := words.remedy(row):
                yield f"{'':8}What would help: {remedy}"
        if assessment.days:
            yield f"\nGood batches that exoguard disturbs: {share(needless(assessment.days)[0])}."
        yield ""
    if changed is not None:
        worse = sum(change.worse for change in changed)
        yield f"Against the earlier file, cases that differ: {len(changed)}; worse: {worse}."
        for change in changed:
            before, after = (row.result if row else "no such case" for row in change)
            case = f"{change.row.failure} ({where(change.row)})"
            yield f"{'WORSE' * change.worse:8}{case}: {before} -> {after}"
        yield ""


def register(app: typer.Typer) -> None:
    app.command("assess")(assess)
