"""`exoguard drill`: scenarios with a verdict, in process or against a supervisor elsewhere."""

import time
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from supervisor.cli.terminal import say

if TYPE_CHECKING:
    from plant_sim.drills.run import Run
    from plant_sim.drills.scenario import Scenario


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
    listing: Annotated[bool, Option("--list", help="Show the drills, and run none.")] = False,
) -> None:
    """Play scenarios with timed faults, and check what the supervisor does."""
    from plant_sim.drills.reports import Finished, tally, write_index, write_junit, write_run
    from plant_sim.drills.scenario import load_scenario
    from plant_sim.drills.verdict import judge
    from plant_sim.examples import shipped_drills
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

    claim_folder(out)
    for path in dict.fromkeys(scenario.reactor_path for scenario in loaded):
        for doubt in load_with_doubts(path)[2]:
            say(f"Warning: {path.name}: {doubt}")
    finished = []
    for scenario in loaded:
        began = time.monotonic()
        run = _play(scenario, broker, speed)
        verdict = judge(run)
        seconds = time.monotonic() - began
        finished.append(Finished(scenario.name, scenario.file.description, verdict, seconds))
        word, colour = ("passed", "green") if verdict.passed else ("FAILED", "red")
        typer.echo(f"{typer.style(word, fg=colour)}  {scenario.name}")
        for check in verdict.checks:
            if len(loaded) == 1 or not check.passed:
                say(f"    {'ok  ' if check.passed else 'FAIL'}  {check.text}")
        write_run(out / f"{scenario.name}.html", run, verdict, f"Drill: {scenario.name}")
    write_junit(out / "junit.xml", finished)
    write_index(out / "index.html", finished)
    print(f"{tally(finished).headline}. Reports: {out / 'index.html'}")
    raise typer.Exit(0 if tally(finished).passed else 1)


def _play(scenario: "Scenario", broker: str | None, speed: float) -> "Run":
    from plant_sim.drills.run import Run
    from plant_sim.live import watch
    from plant_sim.loop import supervise
    from plant_sim.remote import Pace, linked
    from supervisor import Supervisor
    from supervisor.core.orders import Order
    from supervisor.edge.mqtt.connection import Broker

    run, duration = Run(scenario), scenario.file.duration
    if broker:
        with linked(Broker.parse(broker), scenario.reactor) as link:
            link.await_supervisor()
            link.follow_on()
            watch(run, link.play(run.plant, duration, Pace(speed)))
    else:
        supervisor = Supervisor(scenario.reactor)
        if scenario.truth.recipe and "recipe" not in scenario.reactor.labels.values():
            supervisor.operate(0.0, Order("start_batch", recipe=scenario.truth.recipe))
        for _ in run.follow(supervise(run.plant, supervisor, duration)):
            pass
    return run


def register(app: typer.Typer) -> None:
    app.command("drill")(drill)
