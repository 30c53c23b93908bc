"""`exoguard demo`: one runaway, saved through a real broker, with nothing to set up."""

import json
import math
import signal
import sys
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from supervisor.cli.terminal import say

_SHOW_SECONDS = 15.0  # for someone who is watching
_PAGE_SPEED = 30.0  # for someone who is reading the live page
_CLOSING_SECONDS = 10.0  # for an open page to learn that the demo is over


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="For report.html.")] = Path("exoguard-demo"),
    as_json: Annotated[bool, Option("--json", help="Print the result as one object.")] = False,
    page: Annotated[
        bool, Option("--page", help="Play it on the live page, in about five minutes.")
    ] = False,
    port: Annotated[
        int | None,
        Option(
            min=1,
            max=65535,
            metavar="N",
            help="The live page's port. Implies --page.  [default: any free one]",
        ),
    ] = None,
    speed: Annotated[
        float | None,
        Option(metavar="X", help="A multiple of real time.  [default: 30 on the live page]"),
    ] = None,
) -> None:
    """Watch the supervisor stop a simulated runaway. It takes under a minute."""
    from plant_sim.demo import DemoError, closing_page, free_port, play_demo
    from plant_sim.drills.reports import write_run
    from plant_sim.drills.run import Run
    from plant_sim.drills.scenario import load_scenario
    from plant_sim.drills.verdict import judge
    from plant_sim.examples import shipped_drills
    from plant_sim.remote import Playback
    from supervisor.config import InputError
    from supervisor.offline.outputs import claim_folder

    if not find_spec("amqtt"):
        raise InputError(
            "The demo needs an MQTT broker of its own, which is not installed. "
            "In a clone of exoguard, run: pip install '.[demo]'"
        )
    asked = None if speed is None else Playback(speed)
    port = free_port(port or 0) if page or port else None
    claim_folder(out)
    run, report = Run(load_scenario(str(shipped_drills()["demo"]))), out / "report.html"
    say(f"{run.scenario.file.description}.", file=sys.stderr)
    print("Starting a broker, a supervisor and a simulated plant on loopback.", file=sys.stderr)
    watched = sys.stderr.isatty() and not as_json
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so the supervisor is stopped too
    briefly = run.scenario.file.duration / _SHOW_SECONDS if watched else math.inf
    playback = asked or Playback(_PAGE_SPEED if port else briefly)

    def invite(url: str) -> None:
        print(
            f"Open {url} in a browser. It plays at {playback.speed:g} times the speed.",
            file=sys.stderr,
        )

    try:
        play_demo(run, playback, port, invite)
    except DemoError as error:
        print(error, file=sys.stderr)
        raise typer.Exit(1) from None
    verdict = judge(run)
    write_run(report, run, verdict, "exoguard demo")
    word, colour = ("Saved.", "green") if verdict.passed else ("Failed.", "red")
    if as_json:
        print(json.dumps(run.figures() | {"passed": verdict.passed, "report": str(report)}))
    else:
        typer.echo(f"{typer.style(word, fg=colour, bold=True)} {verdict.headline}.")
        print(f"Report: {report}")
    if port:
        sys.stdout.flush()
        outcome, name = f"{word} {verdict.headline}.", run.scenario.reactor.name
        # The port may have been taken since the supervisor left it. The result stands even so.
        with suppress(KeyboardInterrupt, OSError), closing_page(port, name, outcome, report):
            if watched:
                print("The demo is over. Press Ctrl-C to stop serving its page.", file=sys.stderr)
                signal.pause()
            time.sleep(_CLOSING_SECONDS)
    raise typer.Exit(0 if verdict.passed else 1)


def register(app: typer.Typer) -> None:
    app.command("demo")(demo)
