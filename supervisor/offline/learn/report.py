"""What `exoguard learn` tells its user: a summary, a table of the batches, and a report."""

import csv
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TextIO

import numpy as np

from supervisor.config.scales import Stopwatch, Thermometer
from supervisor.offline.learn.recipe import BatchResult, RecipeResult
from supervisor.offline.learn.study import Learnt, why_not_learnt
from supervisor.offline.outputs import csv_text
from supervisor.offline.report import Page, Toned
from supervisor.offline.report.chart import AMBER, BLUE, GREY, RED, TEAL, Chart

COLUMNS = (
    "batch_id,recipe,start,used,ua,peak_degC,least_margin_K,heat_MJ,accumulation_percent,"
    "why_left_out"
)
_DRAWN, _DRAWN_UNUSUAL, _POINTS = 12, 5, 200  # batches, and points of each
_ZERO_CELSIUS = 273.15


def write_batches(file: TextIO, learnt: Learnt) -> None:
    """`ua` is in W/K."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS.split(","))
    for recipe in learnt.recipes:
        for each in recipe.batches:
            batch, signals = each.batch, each.track and each.track.signals
            figures = [
                (each.ua, 0),
                (signals and signals.temperature.max() - _ZERO_CELSIUS, 1),
                (signals and signals.margin.min(), 1),
                (each.heat and each.heat / 1e6, 2),
                (each.accumulation and 100 * each.accumulation, 1),
            ]
            writer.writerow(
                [
                    *(csv_text(batch.batch_id), csv_text(recipe.name or "")),
                    batch.began.isoformat(" ", "seconds") if batch.began else "",
                    "no" if each.left_out or recipe.failure else "yes",
                    *("" if value is None else f"{value:.{places}f}" for value, places in figures),
                    csv_text(each.left_out or ""),
                ]
            )


def findings(recipe: RecipeResult) -> Iterator[str]:
    """What an engineer should know of one recipe, in sentences."""
    if recipe.failure:
        yield why_not_learnt(recipe)
        return
    if (decline := recipe.decline) and decline.per_batch:
        lost = 1 - (recipe.good[-1].ua or 0.0) / decline.highest
        sentence = f"The vessel is fouling: ua has fallen by {lost:.0%} from its highest."
        left = decline.batches_left(recipe.needed_ua) if recipe.needed_ua else None
        if left == 0:
            sentence += " It can no longer cool this recipe with a reserve."
        elif left:
            sentence += f" At this rate, about {left} more batches can be cooled."
        yield sentence
    acted = Counter(each.track.first_action for each in recipe.good if each.track)
    for alarm, count in acted.most_common():
        if alarm:
            remedy = "Replay the learnt file, since a forecast may show that it is harmless."
            if alarm == "sensor_unresponsive":
                remedy = "If solvent boils off in a step, mark it as a 'work_up' and learn again."
            yield f"The guards alone would act on {count} good batches, with {alarm}. {remedy}"
    yield from recipe.remarks


def summary(learnt: Learnt) -> Iterator[str]:
    for recipe in learnt.recipes:
        name, good = recipe.name or learnt.reactor.name, len(recipe.good)
        if not recipe.failure:
            yield f"{name}: learnt from {good} of {len(recipe.batches)} batches."
        for each in (each for each in recipe.batches if each.left_out):
            yield f"  Left out {each.batch.batch_id}, because {each.left_out}."
        yield from (f"  {sentence}" for sentence in findings(recipe))
    yield from learnt.remarks
    if learnt.to_check:
        yield "Check what was drafted:"
        yield from (f"  {sentence}" for sentence in learnt.to_check)


def report(learnt: Learnt) -> Page:
    recipes = learnt.recipes
    page = Page(f"What was learnt of {learnt.reactor.name}", "For review, beside learnt.yaml")
    used = sum(len(recipe.good) for recipe in recipes if not recipe.failure)
    read = sum(len(recipe.batches) for recipe in recipes)
    page.facts([("Batches", str(read)), ("Learnt from", str(used)), ("Left out", str(read - used))])
    for remark in learnt.remarks:
        page.warning(remark)
    if learnt.to_check:
        page.section("Check what was drafted", "The file did not have these.")
        for sentence in learnt.to_check:
            page.text(sentence)
    for recipe in recipes:
        _recipe(page, recipe, f" of {recipe.name}" if recipe.name else "")
    return page


def _recipe(page: Page, recipe: RecipeResult, of_name: str) -> None:
    page.section(f"Batches{of_name}")
    for sentence in findings(recipe):
        page.warning(sentence)
    page.chart(_heat_transfer(recipe))
    degrees = Thermometer.of(recipe.reactor)
    page.table(
        ("Batch", "Used", "Peak", "Least margin", "ua", "Why it was left out"),
        (_row(each, degrees, not recipe.failure) for each in recipe.batches),
    )
    if recipe.changes:
        text = "Each +- is one standard deviation, and covers the spread between the good batches."
        page.section(f"Values{of_name}", text)
        page.table(("Key", "As filed", "Learnt"), recipe.changes)
    if recipe.ranges:
        page.section(
            f"Normal ranges{of_name}",
            "The batches are lined up by their set points and doses, so a late start or a pause "
            "does not shift them. A batch that stays above a range with heat to come is held.",
        )
        for name, title, scale in (
            ("temperature", f"Temperature ({degrees.symbol})", degrees),
            ("jacket", f"Jacket ({degrees.symbol})", degrees),
            ("heat_release", "Heat release (kW)", lambda watts: watts / 1e3),
            ("dosing", "Dosing (% of the rate)", lambda share: 100 * share),
        ):
            page.chart(_ranges(recipe, name, title, scale))


def _row(each: BatchResult, degrees: Thermometer, learnt: bool) -> list[str | Toned]:
    signals = each.track and each.track.signals
    return [
        each.batch.batch_id,
        Toned("yes", "good") if learnt and not each.left_out else Toned("no", "warning"),
        degrees.words(signals.temperature.max()) if signals else "",
        degrees.difference(signals.margin.min()) if signals else "",
        f"{each.ua / 1e3:.3g} kW/K" if each.ua else "",
        (each.left_out or "")[:1].upper() + (each.left_out or "")[1:],
    ]


def _heat_transfer(recipe: RecipeResult) -> Chart:
    values = [each.ua / 1e3 if each.ua else None for each in recipe.batches]
    top = 1.15 * max(filter(None, values), default=1.0)
    chart = Chart("Batch, in the order of the table", "ua (kW/K)", height=240, y_range=(0, top))
    chart.points("ua", range(1, len(values) + 1), values, BLUE, size=7)
    if recipe.needed_ua:
        chart.level(recipe.needed_ua / 1e3, "Needed at the peak, with the coldest jacket", RED)
    return chart


def _ranges(recipe: RecipeResult, name: str, title: str, scale: Callable[[float], float]) -> Chart:
    rows, end = recipe.ranges, recipe.ranges[-1].at
    clock = Stopwatch.over(end)
    corners = [
        (clock(time), *map(scale, row.ranges[name]))
        for row, following in pairwise(rows)
        for time in (row.at, following.at)
        if name in row.ranges
    ]
    x, low, high = zip(*corners, strict=True) if corners else ((), (), ())
    leeway = 0.25 * (max(high, default=1.0) - min(low, default=0.0))
    chart = Chart(
        f"Progress, as the recipe's own time ({clock.symbol})",
        title,
        height=260,
        x_range=(0, clock(end)),
        y_range=(min(low, default=0.0) - leeway / 4, max(high, default=1.0) + leeway),
        link=f"progress {recipe.name}",
    )
    if not corners:
        return chart
    chart.band("Normal range", (x, low), (x, high), TEAL)
    unusual = [each for each in recipe.batches if each.left_out][-_DRAWN_UNUSUAL:]
    for number, each in enumerate([*recipe.good[-_DRAWN:], *unusual]):
        if each.track:
            signals = each.track.signals
            kept = np.linspace(0, len(signals.time) - 1, min(len(signals.time), _POINTS)).astype(
                int
            )
            label = (
                f"{each.batch.batch_id} (left out)"
                if each.left_out
                else "Good batches" * (not number)
            )
            times, values = (
                map(clock, signals.progress[kept]),
                map(scale, getattr(signals, name)[kept]),
            )
            chart.line(
                label,
                times,
                values,
                AMBER if each.left_out else GREY,
                width=1.5 if each.left_out else 0.8,
            )
    for stage in recipe.reactor.stages:
        chart.mark(clock(stage.end), stage.phase)
    return chart
