"""`exoguard demo`: one runaway, saved through a real broker, with nothing to set up."""

import json
import math
import signal
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from supervisor.cli.terminal import say

_SHOW_SECONDS = 15.0  # for someone who is watching
_PAGE_SECONDS = 280.0  # for someone who is reading the live page


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="For report.html.")] = Path("exoguard-demo"),
    as_json: Annotated[bool, Option("--json", help="Print the result as one object.")] = False,
    page: Annotated[
        bool, Option("--page", help="Play it on the live page, in about five minutes.")
    ] = False,
) -> None:
    """Watch a batch that would run away be saved. It takes under a minute."""
    from plant_sim.demo import DemoError, play_demo
    from plant_sim.drills.reports import write_run
    from plant_sim.drills.run import Run
    from plant_sim.drills.scenario import load_scenario
    from plant_sim.drills.verdict import judge
    from plant_sim.examples import shipped_drills
    from plant_sim.remote import Pace
    from supervisor.config import InputError
    from supervisor.offline.outputs import claim_folder

    if not find_spec("amqtt"):
        raise InputError(
            "The demo needs an MQTT broker of its own, which is not installed. "
            "In a clone of exoguard, run: pip install '.[demo]'"
        )
    claim_folder(out)
    run, report = Run(load_scenario(str(shipped_drills()["demo"]))), out / "report.html"
    say(f"{run.scenario.file.description}.", file=sys.stderr)
    print("Starting a broker, a supervisor and a simulated plant on loopback.", file=sys.stderr)
    watched = sys.stderr.isatty() and not as_json
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so the supervisor is stopped too
    seconds = _PAGE_SECONDS if page else _SHOW_SECONDS
    pace = Pace(run.scenario.file.duration / seconds if page or watched else math.inf)

    def invite(url: str) -> None:
        print(
            f"Open {url} in a browser. It plays at {pace.speed:.0f} times the speed.",
            file=sys.stderr,
        )

    try:
        play_demo(run, pace, invite if page else None)
    except DemoError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(1) from None
    verdict = judge(run)
    write_run(report, run, verdict, "exoguard demo")
    if as_json:
        print(json.dumps(run.figures() | {"passed": verdict.passed, "report": str(report)}))
    else:
        word, colour = ("Saved.", "green") if verdict.passed else ("Failed.", "red")
        typer.echo(f"{typer.style(word, fg=colour, bold=True)} {verdict.headline}.")
        print(f"Report: {report}")
    raise typer.Exit(0 if verdict.passed else 1)


def register(app: typer.Typer) -> None:
    app.command("demo")(demo)
