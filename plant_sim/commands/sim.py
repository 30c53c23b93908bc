"""`exoguard sim`: a reactor on a broker, for a supervisor to look after."""

import json
import sys
from contextlib import ExitStack
from typing import Annotated

import typer
from typer import Argument, Option

from plant_sim.field.options import TIMEOUT, FieldUrl, Timeout, Valve
from supervisor.cli.broker import BrokerUrl

# Seconds to wait for a supervisor. A fast batch could be over before a starting one is online.
_GREETING, _GLANCE = 10.0, 0.5


def sim(
    file: Annotated[
        str,
        Argument(
            metavar="FILE", help="A reactor file, a scenario file, or the name of a shipped one."
        ),
    ],
    broker: BrokerUrl,
    speed: Annotated[
        float, Option(metavar="N", help="Times faster than real time; inf means no limit.")
    ] = 1.0,
    duration: Annotated[
        str | None, Option(metavar="TIME", help="Like '90 min'. [default: the scenario's, or 3 h]")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Seed of the noise. [default: the scenario's]")
    ] = None,
    mechanism: Annotated[
        str | None,
        Option(metavar="NAME", help="The model to play. [default: the scenario's, or the first]"),
    ] = None,
    recipe: Annotated[
        str | None,
        Option(metavar="NAME", help="The recipe to play. [default: the scenario's, or the first]"),
    ] = None,
    wait: Annotated[
        bool, Option(help="Slow down, as far as real time, for a supervisor that lags or is gone.")
    ] = True,
    field: FieldUrl = None,
    valve: Valve = False,
    timeout: Timeout = TIMEOUT,
    as_json: Annotated[bool, Option("--json", help="Print the result as one object.")] = False,
) -> None:
    """Play a reactor over MQTT or as field I/O, with noise, lag and faults, and obey commands."""
    from plant_sim.drills.run import Run
    from plant_sim.drills.scenario import load_scenario
    from plant_sim.field.loop import Field, for_the_field
    from plant_sim.live import watch
    from plant_sim.remote import Playback, linked
    from supervisor.config.fields import PERIOD
    from supervisor.edge.mqtt.connection import Broker

    seconds = None if duration is None else PERIOD.of_flag("--duration", duration)
    scenario = load_scenario(file, mechanism, recipe).with_options(seconds, seed)
    if wiring := Field.of_flags(field, valve, timeout, speed):
        scenario = for_the_field(scenario)
    playback, run, reactor = Playback(speed, wait), Run(scenario), scenario.reactor
    with ExitStack() as stack:
        if wiring:
            plc = stack.enter_context(wiring.wired(Broker.parse(broker), reactor))
            plc.prepare(run.plant, scenario.recipe_to_choose)
            scans = plc.play(run.plant, scenario.file.duration)
        else:
            link = stack.enter_context(linked(Broker.parse(broker), reactor))
            if link.greet(_GREETING if wait and speed > 1 else _GLANCE):
                link.follow_on(scenario.recipe_to_choose)
            else:
                print("No supervisor is online; playing without one.", file=sys.stderr)
            scans = link.play(run.plant, scenario.file.duration, playback)
        try:
            watch(run, scans)
        except KeyboardInterrupt:
            print("Stopped.", file=sys.stderr)
    if run.advice_ignored:
        print(run.advice_ignored, file=sys.stderr)
    print(json.dumps(run.figures()) if as_json else run.summary())


def register(app: typer.Typer) -> None:
    app.command("sim")(sim)
