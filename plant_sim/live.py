"""Shows a run as it goes: a panel on a terminal, and a line for each change anywhere else."""

import time
from bisect import bisect_right
from collections.abc import Iterable

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from plant_sim.drills.run import Curve, Run
from plant_sim.loop import Scan
from supervisor.config.units import duration

_COLOURS = {"normal": "green", "warning": "yellow", "recovering": "cyan", "emergency": "red"}
_BARS = "▁▂▃▄▅▆▇█"
_WIDTH = 46
_REDRAW_EVERY = 0.1


def watch(run: Run, scans: Iterable[Scan]) -> None:
    """Everything goes to the standard error, which leaves the output to the results."""
    console, told = Console(stderr=True, highlight=False), ""
    live = Live(console=console, auto_refresh=False, redirect_stdout=False)
    drawn_at = 0.0
    with live:
        for _ in run.follow(scans):
            if run.status and (news := f"{run.status.level}. {run.status.command.reason}") != told:
                told = news
                line = (
                    f"{duration(run.plant.time):>9}  {run.degrees(run.plant.temperature)}  {news}"
                )
                text = Text(line.rstrip(". "), _COLOURS[run.status.level])
                console.print(text, soft_wrap=not console.is_terminal)
            if console.is_terminal and time.monotonic() - drawn_at > _REDRAW_EVERY:
                drawn_at = time.monotonic()
                live.update(_panel(run), refresh=True)
        if console.is_terminal:
            live.update(_panel(run), refresh=True)


def _sparkline(run: Run, curve: Curve) -> Text:
    """The hottest of each stretch so far, from the coldest yet up to the limit."""
    limit, total = run.plant.truth.reactor.vessel.max_temperature, run.scenario.file.duration
    hottest: dict[int, float] = {}
    for when, kelvin in zip(curve.times, curve.kelvins, strict=True):
        if when <= run.plant.time:
            column = min(int(when / total * _WIDTH), _WIDTH - 1)
            hottest[column] = max(hottest.get(column, 0.0), kelvin)
    floor, line = min(run.curve.kelvins[0], limit - 1), Text()
    for kelvin in hottest.values():
        height = int((kelvin - floor) / (limit - floor) * len(_BARS))
        line.append(_BARS[min(max(height, 0), len(_BARS) - 1)], "red" if kelvin > limit else "")
    return line


def _panel(run: Run) -> RenderableType:
    plant, status, scenario = run.plant, run.status, run.scenario
    passed_at = run.unsupervised.passed_limit_at
    lost = passed_at is not None and passed_at <= plant.time
    alone = run.unsupervised.curve.kelvins[
        bisect_right(run.unsupervised.curve.times, plant.time) - 1
    ]
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(min_width=10, no_wrap=True)
    table.add_row("Batch", run.degrees(plant.temperature), _sparkline(run, run.curve))
    twin = Text("ran away", "red") if lost else run.degrees(alone)
    table.add_row("Unsupervised", twin, _sparkline(run, run.unsupervised.curve))
    table.add_row("Limit", run.degrees(plant.phase.limit), Text(plant.phase.name))
    if most := plant.truth.reactor.vessel.max_pressure:
        table.add_row("Pressure", run.bars(plant.pressure), f"limit {run.bars(most)}")
    if scenario.reactor.jacket:
        table.add_row("Jacket", run.degrees(plant.measure("jacket_temperature")))
    notes = [Text("No supervisor has answered", "yellow")]
    if status:
        left = status.time_to_no_return
        table.add_row("No return in", "-" if left is None else duration(left))
        if status.probabilities:
            name, chance = max(status.probabilities.items(), key=lambda item: item[1])
            table.add_row("Mechanism", f"{chance:.0%}", Text(name))
        notes = [Text(alarm.message, "yellow") for alarm in status.alarms if alarm.active]
    level = status.level if status else "normal"
    clock = f"{duration(plant.time)} of {duration(scenario.file.duration)}"
    title = Text(f"{scenario.reactor.name} · {clock}" + (f" · {level}" if status else ""))
    return Panel(Group(table, *notes), title=title, border_style=_COLOURS[level], width=80)
