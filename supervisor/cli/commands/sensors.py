"""`exoguard sensors`: which instrument to add, and where."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from supervisor.cli.terminal import say, width

_REACTION_TIMES, _READINGS_A_REACTION_TIME = 100, 10
_MOST_READINGS = 100_000


def sensors(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    recipe: Annotated[
        str | None, Option(metavar="NAME", help="The recipe to run, if the file has several.")
    ] = None,
    keys: Annotated[
        list[str] | None,
        Option(
            "--for",
            metavar="KEY",
            help="A parameter, like ua or reactions.1.k. Repeatable. Default: all that have a +-.",
        ),
    ] = None,
    instrument: Annotated[
        list[str] | None,
        Option(metavar="WHAT[=NOISE]", help="A candidate, like 'temperature=0.05 K'. Repeatable."),
    ] = None,
    position: Annotated[
        list[str] | None,
        Option(metavar="LENGTH", help="A place along a tube, like '0.2 m'. Repeatable."),
    ] = None,
    keep: Annotated[bool, Option("--keep", help="Include the file's own sensors.")] = False,
    count: Annotated[
        int, Option(min=1, metavar="N", help="How many instruments to choose together.")
    ] = 2,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The mechanism. Default: the likeliest.")
    ] = None,
    duration: Annotated[
        str | None,
        Option(
            metavar="TIME", help="How long to measure. Default: 100 reaction times, or all steps."
        ),
    ] = None,
    interval: Annotated[
        str | None,
        Option(metavar="TIME", help="Time between readings. Default: 0.1 reaction times."),
    ] = None,
    change: Annotated[
        list[float] | None,
        Option(metavar="PERCENT", help="Tried on each parameter. Repeatable. Default: -10 and 10."),
    ] = None,
) -> None:
    """Rank instruments and positions by how well they reveal parameters."""
    from supervisor.config import InputError, load_reactor
    from supervisor.config.fields import PERIOD
    from supervisor.config.recipes import recipe_name
    from supervisor.offline.family import assumptions, with_chemistry
    from supervisor.offline.placement.candidates import candidates, installed
    from supervisor.offline.placement.survey import Schedule, survey
    from supervisor.offline.placement.text import lines

    reactor = load_reactor(file)
    if name := recipe_name(reactor, recipe, file):
        reactor = reactor.recipes[name]
    written, reactor = reactor, with_chemistry(reactor)
    reaction_time = reactor.reaction_time
    usual = max([reaction_time * _REACTION_TIMES, *(stage.end for stage in reactor.stages)])
    schedule = Schedule(
        PERIOD.of_flag("--duration", duration) if duration else usual,
        PERIOD.of_flag("--interval", interval)
        if interval
        else reaction_time / _READINGS_A_REACTION_TIME,
    )
    if not 1 <= schedule.duration / schedule.interval <= _MOST_READINGS:
        raise InputError(f"--duration must be 1 to {_MOST_READINGS:,} times --interval")
    if change:
        if not all(-100 < percent <= 1000 and abs(percent) >= 0.1 for percent in change):
            raise InputError("--change must be above -100, at most 1000, and 0.1 or more in size")
        schedule = schedule._replace(changes=tuple(percent / 100 for percent in change))
    offered = candidates(written, instrument or (), position or ())
    kept = installed(written) if keep else {}
    found = survey(reactor, offered | kept, keys or (), schedule, model)
    say(*lines(found, schedule, list(offered), list(kept), count, width()))
    if not written.models:
        say("", *assumptions(written))


def register(app: typer.Typer) -> None:
    app.command("sensors")(sensors)
