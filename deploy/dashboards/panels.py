"""The four kinds of panel, and a board to put them on."""

from collections.abc import Mapping, Sequence
from itertools import count
from string import ascii_uppercase
from typing import NamedTuple

from grafana_foundation_sdk.builders import common, stat, statetimeline, table, timeseries
from grafana_foundation_sdk.builders.dashboard import Dashboard, Row
from grafana_foundation_sdk.builders.prometheus import Dataquery
from grafana_foundation_sdk.models import common as look
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from .style import CLEAR, Property, colouring, steps

PROMETHEUS = look.DataSourceRef(type_val="prometheus", uid="exoguard-prometheus")
Panel = stat.Panel | statetimeline.Panel | table.Panel | timeseries.Panel


class Series(NamedTuple):
    """A line of a chart, or a column of a table."""

    name: str
    query: str
    look: Sequence[Property] = ()


def _query(query: str, ref: str = "A") -> Dataquery:
    return Dataquery().datasource(PROMETHEUS).expr(query).ref_id(ref)


def figure(title: str, query: str, unit: str = "none", decimals: int = 0) -> stat.Panel:
    """An instant query, so that a value which has gone is not shown as if it were current."""
    return (
        stat.Panel()
        .title(title)
        .with_target(_query(query).instant())
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .unit(unit)
        .decimals(decimals)
        .no_value("–")
        .graph_mode(look.BigValueGraphMode.NONE)
        .color_mode(look.BigValueColorMode.NONE)
        .span(4)
        .height(3)
    )


def label(title: str, query: str, name: str) -> stat.Panel:
    """Shows the text of the label `name`."""
    named = _query(query).instant().legend_format(f"{{{{{name}}}}}")
    return figure(title, query).targets([named]).text_mode(look.BigValueTextMode.NAME)


def signal(panel: stat.Panel, base: str = CLEAR, *above: tuple[float, str]) -> stat.Panel:
    """Lets a figure take a colour, from these thresholds or from its words."""
    return (
        panel.color_mode(look.BigValueColorMode.BACKGROUND_SOLID)
        .color_scheme(colouring("thresholds"))
        .thresholds(steps(base, *above))
    )


def chart(title: str, unit: str, *lines: Series) -> timeseries.Panel:
    legend = common.VizLegendOptions().show_legend(True).display_mode(look.LegendDisplayMode.LIST)
    panel = (
        timeseries.Panel()
        .title(title)
        .unit(unit)
        .color_scheme(colouring("shades"))
        .show_points(look.VisibilityMode.NEVER)
        .legend(legend.placement(look.LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(look.TooltipDisplayMode.MULTI))
        .span(8)
        .height(7)
    )
    for ref, series in zip(ascii_uppercase, lines, strict=False):
        panel.with_target(_query(series.query, ref).legend_format(series.name).range())
        if series.look:
            panel.override_by_query(ref, list(series.look))
    return panel


def timeline(title: str, meanings: list[model.ValueMapping], *rows: Series) -> statetimeline.Panel:
    panel = (
        statetimeline.Panel()
        .title(title)
        .mappings(meanings)
        # Under thresholds this panel would replace the words by ranges of numbers.
        .color_scheme(colouring("fixed"))
        .merge_values(True)
        .show_value(look.VisibilityMode.AUTO)
        .legend(common.VizLegendOptions().show_legend(False))
        .span(12)
        .height(7)
    )
    for ref, row in zip(ascii_uppercase, rows, strict=False):
        panel.with_target(_query(row.query, ref).legend_format(row.name).range())
    return panel


def listing(title: str, labels: Mapping[str, str], *columns: Series) -> table.Panel:
    """A row for each set of `labels`, which maps them to headings. An unnamed column is hidden."""
    panel = table.Panel().title(title).no_value("–").span(12).height(7)
    panel.color_scheme(colouring("thresholds")).thresholds(steps(CLEAR))
    headings = dict(labels)
    for ref, column in zip(ascii_uppercase, columns, strict=False):
        panel.with_target(_query(column.query, ref).format(PromQueryFormat.TABLE).instant())
        if column.name:
            headings["Value" if len(columns) == 1 else f"Value #{ref}"] = column.name
        if column.look:
            panel.override_by_name(column.name, list(column.look))
    arrangement = {
        "includeByName": dict.fromkeys(headings, True),
        "indexByName": {name: index for index, name in enumerate(headings)},
        "renameByName": headings,
    }
    return panel.transformations(
        [
            model.DataTransformerConfig("merge", options={}),
            model.DataTransformerConfig("organize", options=arrangement),
        ]
    )


def board(uid: str, title: str, since: str, rows: Mapping[str, Sequence[Panel]]) -> Dashboard:
    """`rows` maps each heading, or "" for none, to its panels."""
    dashboard = (
        Dashboard(title)
        .uid(uid)
        .tags(["exoguard"])
        .time(f"now-{since}", "now")
        .refresh("5s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
    )
    ids = count(1)
    for heading, panels in rows.items():
        if heading:
            dashboard.with_row(Row(heading).id(next(ids)))
        for panel in panels:
            dashboard.with_panel(panel.id(next(ids)).datasource(PROMETHEUS))
    return dashboard
