"""`exoguard drill`: scenarios with a verdict, in process or against a supervisor elsewhere."""

import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from plant_sim.field.options import TIMEOUT, FieldUrl, Timeout, Valve
from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from plant_sim.drills.run import Run
    from plant_sim.drills.scenario import Scenario
    from plant_sim.field.loop import Field


def drill(
    scenarios: Annotated[
        list[str] | None,
        Argument(
            metavar="SCENARIO",
            help="Scenario files, or names of shipped drills. [default: all shipped]",
        ),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="For reports and junit.xml.")] = Path(
        "exoguard-drills"
    ),
    broker: Annotated[
        str | None, Option(metavar="URL", help="Drill the supervisor that runs at this broker.")
    ] = None,
    speed: Annotated[
        float, Option(metavar="N", help="With --broker: times faster than real time.")
    ] = 1.0,
    field: FieldUrl = None,
    valve: Valve = False,
    timeout: Timeout = TIMEOUT,
    listing: Annotated[bool, Option("--list", help="Show the drills, and run none.")] = False,
) -> None:
    """Play scenarios with timed faults, and check what the supervisor does."""
    from plant_sim.drills.reports import Finished, tally, write_index, write_junit, write_run
    from plant_sim.drills.scenario import load_scenario
    from plant_sim.drills.verdict import judge
    from plant_sim.examples import shipped_drills
    from plant_sim.field.loop import Field, for_the_field
    from supervisor.config import InputError
    from supervisor.config.doubts import load_with_doubts
    from supervisor.offline.outputs import claim_folder

    loaded = [load_scenario(name) for name in scenarios or map(str, shipped_drills().values())]
    if listing:
        for scenario in loaded:
            say(f"{scenario.name}: {scenario.file.description}", f"    {scenario.reactor_path}")
        return
    ((name, count),) = Counter(["index", *(s.name.lower() for s in loaded)]).most_common(1)
    if count > 1:
        raise InputError(f"two reports would be called {name}.html; rename a scenario")
    if broker and not scenarios:
        raise InputError("name the drills whose reactor the supervisor at this broker runs")
    if speed != 1 and not broker:
        raise InputError("--speed needs --broker; in process a drill runs as fast as it can")

    if field and not broker:
        raise InputError("--field needs --broker, at which the supervisor reports its status")
    if wiring := Field.of_flags(field, valve, timeout, speed):
        loaded = [for_the_field(scenario) for scenario in loaded]

    claim_folder(out)
    for path in dict.fromkeys(scenario.reactor_path for scenario in loaded):
        for doubt in load_with_doubts(path)[2]:
            say(f"Warning: {path.name}: {doubt}")
    finished = []
    for scenario in loaded:
        began = time.monotonic()
        run = _play(scenario, broker, speed, wiring)
        verdict = judge(run)
        seconds = time.monotonic() - began
        finished.append(Finished(scenario.name, scenario.file.description, verdict, seconds))
        word, colour = ("passed", "green") if verdict.passed else ("FAILED", "red")
        typer.echo(f"{typer.style(word, fg=colour)}  {scenario.name}")
        if run.advice_ignored:
            say(f"    {run.advice_ignored}")
        for check in verdict.checks:
            if len(loaded) == 1 or not check.passed:
                say(f"    {'ok  ' if check.passed else 'FAIL'}  {check.text}")
        write_run(out / f"{scenario.name}.html", run, verdict, f"Drill: {scenario.name}")
    write_junit(out / "junit.xml", finished)
    write_index(out / "index.html", finished)
    print(f"{tally(finished).headline}. Reports: {out / 'index.html'}")
    raise typer.Exit(0 if tally(finished).passed else 1)


def _play(scenario: "Scenario", broker: str | None, speed: float, field: "Field | None") -> "Run":
    from plant_sim.drills.run import Run
    from plant_sim.live import watch
    from plant_sim.loop import supervise
    from plant_sim.remote import Playback, linked
    from supervisor import Supervisor
    from supervisor.core.orders import Order
    from supervisor.edge.mqtt.connection import Broker

    run, duration = Run(scenario), scenario.file.duration
    recipe = scenario.recipe_to_choose
    if broker and field:
        with field.wired(Broker.parse(broker), scenario.reactor) as plc:
            plc.prepare(run.plant, recipe)
            watch(run, plc.play(run.plant, duration))
    elif broker:
        with linked(Broker.parse(broker), scenario.reactor) as link:
            link.await_supervisor()
            link.follow_on(recipe)
            watch(run, link.play(run.plant, duration, Playback(speed)))
    else:
        supervisor = Supervisor(scenario.reactor)
        if recipe:
            supervisor.operate(0.0, Order("start_batch", recipe=recipe))
        for _ in run.follow(supervise(run.plant, supervisor, duration)):
            pass
    return run


def register(app: typer.Typer) -> None:
    app.command("drill")(drill)
