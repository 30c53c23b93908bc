"""All reactors at a glance."""

from grafana_foundation_sdk.builders import common, table
from grafana_foundation_sdk.builders.dashboard import Dashboard

from .panels import Panel, Series, board, chart, figure, listing, signal, timeline
from .queries import CONTROL, STATES, Scope
from .style import (
    CLEAR,
    DURATION,
    ORANGE,
    PURPLE,
    RED,
    YELLOW,
    Property,
    cell,
    number,
    steps,
    words,
)

_ALL = Scope()
_FIRING = 'ALERTS{alertstate="firing", severity=~"%s"}'
_IN_DEPTH = "/d/exoguard-reactor?var-reactor=${__value.raw:percentencode}&${__url_time_range}"


def _counts() -> list[Panel]:
    def tally(title: str, query: str, colour: str) -> Panel:
        return signal(figure(title, f"count({query}) or vector(0)"), CLEAR, (1, colour)).span(6)

    supervised = figure("Reactors supervised", f"count({_ALL.gauge('level')}) or vector(0)")
    return [
        signal(supervised, PURPLE, (1, CLEAR)).span(6),
        tally("Supervisors down", 'up{job="exoguard", drill!="true"} == 0', PURPLE),
        tally("Critical alerts", _FIRING % "critical", RED),
        tally("Warnings", _FIRING % "warning", YELLOW),
    ]


def _reactors() -> table.Panel:
    degrees = number("celsius", 1)
    risk = cell(steps(CLEAR, (0.05, YELLOW), (0.5, ORANGE)))
    alarms = f"sum by (reactor) ({_ALL.gauge('alarm_active', 'alarm')})"
    panel = listing(
        "Reactors",
        {"reactor": "Reactor", "recipe": "Recipe", "phase": "Step"},
        Series("State", _ALL.state, cell(STATES)),
        Series("Temperature", _ALL.celsius("temperature"), degrees),
        Series("Forecast peak", _ALL.celsius("peak_temperature"), degrees),
        Series("Limit", _ALL.celsius("temperature_limit"), degrees),
        Series("Chance of limit", _ALL.gauge("limit_probability"), number("percentunit", 0) + risk),
        Series("No return in", _ALL.no_return, number(DURATION, 0)),
        Series("Alarms", f"{alarms} or {_ALL.gauge('level')} * 0", cell(steps(CLEAR, (1, YELLOW)))),
        Series("Control", _ALL.gauge("in_control"), [Property("mappings", CONTROL)]),
        Series("Batch time", _ALL.gauge("batch_time_seconds"), number(DURATION, 0)),
        Series("Batch id, digits", _ALL.gauge("batch_id_digits"), number("none", 0)),
        Series("Batches left", _ALL.gauge("batches_left", of_two="min"), number("none", 0)),
        Series("", _ALL.step),
    )
    link = Property("links", [{"title": "In depth", "url": _IN_DEPTH}])
    worst_first = common.TableSortByFieldState().display_name("State").desc(True)
    return panel.override_by_name("Reactor", [link]).sort_by([worst_first]).span(24).height(9)


def _alerts() -> table.Panel:
    labels = {"severity": "Severity", "alertname": "Alert", "reactor": "Reactor"}
    labels |= {"alarm": "Alarm", "instance": "Supervisor"}
    severities = words({"critical": ("critical", RED), "warning": ("warning", YELLOW)})
    return (
        listing("Alerts firing", labels, Series("", _FIRING % "critical|warning"))
        .description("docs/runbook.md has an entry for each.")
        .override_by_name("Severity", cell(severities))
        .span(24)
    )


def overview() -> Dashboard:
    history: list[Panel] = [
        timeline("State", STATES, Series("{{reactor}}", _ALL.state)),
        chart("Margin to the limit", "suffix: K", Series("{{reactor}}", _ALL.margin))
        .axis_soft_min(0)
        .span(12),
    ]
    rows = {"": [*_counts(), _reactors(), _alerts(), *history]}
    return board("exoguard-overview", "All reactors", "6h", rows)
