"""One reactor in depth, with its interventions annotated."""

from grafana_foundation_sdk.builders.dashboard import (
    AnnotationQuery,
    Dashboard,
    DashboardLink,
    QueryVariable,
)
from grafana_foundation_sdk.models import dashboard as model

from .panels import (
    PROMETHEUS,
    Panel,
    Series,
    board,
    chart,
    figure,
    label,
    listing,
    signal,
    timeline,
)
from .queries import CONTROL, STATES, YES_OR_NO, Scope
from .style import (
    CLEAR,
    DURATION,
    GREY,
    ORANGE,
    PURPLE,
    RED,
    TEXT,
    YELLOW,
    Property,
    cell,
    line,
    words,
)

# A name is the user's text. How Grafana escapes a plain "$reactor" depends on its version, and
# some versions leave quotes alone. A regular expression in a raw string is the same in all;
# prometheus.yml keeps backticks out of the names.
_ONE = Scope("reactor=~`${reactor:regex}`")
_DASHED, _DOTTED = (10, 10), (2, 6)
_UA = 'parameter="ua"'


def _normal(name: str) -> Series:
    edges = f"{_ONE.gauge(f'normal_{name}_kelvin', 'edge')} - 273.15"
    return Series("Normal, {{edge}}", edges, line(GREY, 1, _DOTTED))


def _now() -> list[Panel]:
    return [
        signal(figure("State", _ONE.state, decimals=1)).mappings(STATES),
        figure("Temperature", _ONE.celsius("temperature"), "celsius", 1),
        figure("Forecast peak", _ONE.celsius("peak_temperature"), "celsius", 1).description(
            "Expected, if the supervisor does nothing."
        ),
        figure("Limit", _ONE.celsius("temperature_limit"), "celsius", 1),
        figure("No return in", _ONE.no_return, DURATION).description(
            "Time left to start a recovery. Empty while no such point is in sight."
        ),
        figure("Control", _ONE.gauge("in_control")).mappings(CONTROL),
        label("Recipe", _ONE.step, "recipe").span(8),
        label("Step", _ONE.step, "phase").span(8),
        figure("Batch id, digits", _ONE.gauge("batch_id_digits"))
        .description("Only its digits. The live page and the log have the whole text.")
        .span(8),
        chart(
            "Batch",
            "celsius",
            Series("Temperature", _ONE.celsius("temperature"), line(TEXT, 2)),
            Series("Limit", _ONE.celsius("temperature_limit"), line(TEXT, 1, _DASHED)),
            Series("Forecast peak", _ONE.celsius("peak_temperature"), line(GREY, 2, _DOTTED)),
            _normal("temperature"),
        )
        .span(12)
        .height(10),
        chart(
            "Jacket",
            "celsius",
            Series("Temperature", _ONE.celsius("jacket_temperature"), line(TEXT, 2)),
            Series("Recipe", _ONE.celsius("recipe_jacket"), line(GREY, 1, _DASHED)),
            Series("Command", _ONE.celsius("command_jacket_setpoint"), line(ORANGE, 2)),
            Series("Read-back", _ONE.celsius("readback_jacket_setpoint"), line(GREY, 2, _DOTTED)),
            _normal("jacket"),
        )
        .span(12)
        .height(10),
    ]


def _steps() -> list[Panel]:
    running = words({1: (" ", GREY)})
    return [timeline("Steps", running, Series("{{recipe}} {{phase}}", _ONE.step)).span(24)]


def _alarms() -> list[Panel]:
    def flag(name: str) -> str:
        return _ONE.gauge(f"alarm_{name}", "alarm", "priority")

    plain = [Property("mappings", YES_OR_NO)]
    return [
        listing(
            "Alarms",
            {"alarm": "Alarm", "priority": "Priority"},
            Series(
                "State", flag("active"), cell(words({0: ("over", CLEAR), 1: ("active", YELLOW)}))
            ),
            Series("Acknowledged", flag("acknowledged"), plain),
            Series("Shelved", flag("shelved"), plain),
        ).description("docs/runbook.md says what to do about each."),
        timeline(
            "Alarm history",
            words({0: (" ", CLEAR), 1: ("active", YELLOW)}),
            Series("{{alarm}}", _ONE.gauge("alarm_active", "alarm")),
        ),
    ]


def _risk() -> list[Panel]:
    divergence = _ONE.gauge("divergence_per_second")
    deviation = _ONE.gauge("divergence_deviation_per_second")
    return [
        chart(
            "Divergence",
            "suffix: /h",
            Series("Estimate", f"3600 * {divergence}", line(TEXT, 2)),
            Series("+2 σ", f"3600 * ({divergence} + 2 * {deviation})", line(GREY)),
            Series("−2 σ", f"3600 * ({divergence} - 2 * {deviation})", line(GREY)),
        )
        .description("Above zero, a disturbance grows.")
        .axis_centered_zero(True),
        chart(
            "Chance of passing the limit",
            "percentunit",
            Series("If the supervisor does nothing", _ONE.gauge("limit_probability"), line(TEXT)),
        )
        .min(0)
        .max(1),
        chart("Time to no return", DURATION, Series("Time left", _ONE.no_return, line(ORANGE)))
        .min(0)
        .no_value("None in sight"),
    ]


def _head_space() -> list[Panel]:
    def bar(name: str) -> str:
        return f"{_ONE.gauge(f'{name}_pascals')} / 1e5"

    duty = f"{_ONE.gauge('condenser_duty_watts')} / 1000"
    return [
        chart(
            "Pressure, absolute",
            "suffix: bar abs",
            Series("Pressure", bar("pressure"), line(TEXT, 2)),
            Series("Limit", bar("pressure_limit"), line(TEXT, 1, _DASHED)),
            Series("Forecast peak", bar("peak_pressure"), line(GREY, 2, _DOTTED)),
        )
        .no_value("Not in the reactor file")
        .span(12),
        chart("Condenser", "suffix: kW", Series("Duty", duty, line(TEXT)))
        .no_value("Not in the reactor file")
        .span(12),
    ]


def _model() -> list[Panel]:
    composition = _ONE.gauge("concentration_moles_per_cubic_meter", "species")
    fitted, deviation = (
        _ONE.gauge(name, "model", "parameter") for name in ("parameter", "parameter_deviation")
    )
    scientific = [Property("unit", "sci"), Property("decimals", 2)]
    return [
        chart("Composition", "suffix: mol/L", Series("{{species}}", f"{composition} / 1000")),
        chart(
            "Mechanisms",
            "percentunit",
            Series("{{model}}", _ONE.gauge("model_probability", "model")),
        )
        .min(0)
        .max(1),
        chart(
            "If cooling were lost now",
            "celsius",
            Series("MTSR", _ONE.celsius("mtsr"), line(TEXT)),
            Series("Limit", _ONE.celsius("temperature_limit"), line(TEXT, 1, _DASHED)),
        ).description("MTSR is the maximum temperature of the synthesis reaction."),
        listing(
            "Fitted parameters, in SI",
            {"model": "Mechanism", "parameter": "Parameter"},
            Series("Estimate", fitted, scientific),
            Series("Deviation", deviation, scientific),
        ),
        chart(
            "Heat transfer (UA)",
            "suffix: kW/K",
            Series("{{model}}", f"max by (model) ({_ONE.series('parameter', _UA)}) / 1000"),
        )
        .no_value("Not estimated")
        .span(12),
    ]


def _vessel() -> list[Panel]:
    def weeks(title: str, unit: str, name: str, scale: str = "") -> Panel:
        query = _ONE.gauge(name, of_two="min") + scale
        return chart(title, unit, Series(title, query, line(TEXT, 2))).time_from("30d")

    return [
        weeks("UA, batch by batch", "suffix: kW/K", "ua_watts_per_kelvin", " / 1000")
        .description("As the newest batch that showed it did. It falls as the vessel fouls.")
        .no_value("No batch has shown it"),
        weeks("Least cooling reserve", "suffix: kW", "least_cooling_reserve_watts", " / 1000")
        .description("Of the same batch: what full cooling would have taken beyond its heat.")
        .no_value("No batch has shown it"),
        weeks("Batches left", "none", "batches_left")
        .description("How many more the vessel can cool, if it goes on fouling at this rate.")
        .no_value("No end in sight"),
    ]


def _rate(name: str) -> str:
    return f"sum(rate({_ONE.series(name)}[$__rate_interval]))"


def _sensors() -> list[Panel]:
    def each(name: str) -> Series:
        return Series("{{sensor}}", _ONE.gauge(f"sensor_{name}", "sensor"))

    refused = f"increase({_ONE.series('sensor_rejections_total')}[$__rate_interval])"
    return [
        timeline("Working", words({0: ("lost", PURPLE), 1: (" ", CLEAR)}), each("working")),
        chart("Innovation", "suffix: σ", each("innovation"))
        .description("Distance from the leading mechanism. It should scatter within ±3.")
        .axis_soft_min(-4)
        .axis_soft_max(4)
        .span(12),
        chart("Age of the newest reading", "s", each("age_seconds")).min(0).span(12),
        chart("Readings refused", "none", Series("{{sensor}}", f"max by (sensor) ({refused})"))
        .min(0)
        .span(12),
    ]


def _service() -> list[Panel]:
    buckets = f"rate({_ONE.series('step_duration_seconds_bucket')}[$__rate_interval])"
    mean = f"{_rate('step_duration_seconds_sum')} / {_rate('step_duration_seconds_count')}"
    return [
        chart(
            "Messages",
            "suffix: /s",
            Series("Received", _rate("messages_total"), line(TEXT)),
            Series("Commands", _rate("commands_total"), line(GREY, 1, _DASHED)),
            Series("Bad", _rate("bad_messages_total"), line(GREY, 2, _DOTTED)),
            Series("Dropped", _rate("dropped_messages_total"), line(GREY, 2)),
        ).min(0),
        chart(
            "Step time",
            "s",
            Series("Mean", mean, line(TEXT)),
            Series("99 %", f"histogram_quantile(0.99, sum by (le) ({buckets}))", line(GREY)),
        ).min(0),
        timeline(
            "Broker",
            words({0: ("lost", PURPLE), 1: ("connected", CLEAR)}),
            Series(
                "{{instance}}, version {{version}}",
                f"{_ONE.series('broker_connected')} * on (instance, reactor) group_left (version)"
                f" {_ONE.series('build_info')}",
            ),
        ).span(8),
    ]


def _interventions() -> list[AnnotationQuery]:
    """Grafana joins consecutive points into one shaded stretch."""

    def marks(name: str, colour: str, query: str) -> AnnotationQuery:
        annotation = AnnotationQuery().name(name).datasource(PROMETHEUS).enable(True)
        return annotation.icon_color(colour).expr(query).step("5s").title_format(name)

    def ever(name: str) -> str:
        """Within a step, so that a short intervention is not lost in a long range."""
        return f"max(max_over_time({_ONE.series(name)}[$__interval]))"

    return [
        marks("Cooling", ORANGE, f"{ever('command_jacket_setpoint_kelvin')} > bool 0"),
        marks("Feed stopped", YELLOW, f"{ever('command_stop_feed')} == 1"),
        marks("Quench", RED, f"{ever('command_quench')} == 1"),
    ]


def reactor() -> Dashboard:
    rows = {
        "": _now() + _alarms(),
        "Recipe": _steps(),
        "Risk": _risk(),
        "Pressure": _head_space(),
        "Model": _model(),
        "Vessel": _vessel(),
        "Sensors": _sensors(),
        "Service": _service(),
    }
    choice = (
        QueryVariable("reactor")
        .label("Reactor")
        .datasource(PROMETHEUS)
        .query("label_values(exoguard_build_info, reactor)")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.NATURAL_ASC)
    )
    back = DashboardLink("All reactors").type(model.DashboardLinkType.LINK).keep_time(True)
    dashboard = board("exoguard-reactor", "Reactor", "3h", rows)
    for annotation in _interventions():
        dashboard.annotation(annotation)
    return dashboard.with_variable(choice).link(back.url("/d/exoguard-overview"))
