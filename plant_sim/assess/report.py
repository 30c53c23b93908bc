"""The printable report of an assessment, and the index of a site's reports."""

from collections.abc import Sequence
from pathlib import Path

from plant_sim.assess.comparison import Change, changes
from plant_sim.assess.course import Course
from plant_sim.assess.failures import NO_FAILURE
from plant_sim.assess.play import Result
from plant_sim.assess.runner import Assessment, Row
from plant_sim.assess.words import MEANINGS, Words, assumptions, headline, needless, share, where
from supervisor.config.scales import Stopwatch
from supervisor.config.units import duration
from supervisor.edge.version import VERSION
from supervisor.edge.wording import limit_words
from supervisor.offline.check.advice import gaps
from supervisor.offline.diff import compare_files
from supervisor.offline.report import Chart, Link, Page, Toned, Verdict
from supervisor.offline.report.chart import AMBER, BLUE, GREY, RED
from supervisor.offline.report.page import Tone

_TONES: dict[Result, Tone] = {
    Result.MISSED: "emergency",
    Result.WARNED: "warning",
    Result.HELD: "good",
    Result.HARMLESS: "quiet",
}
_INTRODUCTION = (
    "exoguard is a program that watches a reactor's sensors, and stops the feed or cools the "
    "jacket when a runaway threatens. This report simulates the usual deviations of a HAZOP on "
    "this vessel, with its own sensors and recipes. Each case is one failure in one step, and is "
    "run with no protection, with a plain high-temperature interlock, and with exoguard."
)
_NO_SIL = (
    "These are simulations, and no test of the plant. exoguard shares the control system's sensors "
    "and valves. It is no safety instrumented system, and no SIL or risk reduction is claimed."
)
_ADVISORY = (
    "This file is in advisory mode, in which exoguard raises alarms and commands nothing. The "
    "report shows what it would do in closed loop. Until then, no case is held."
)


def _label(row: Row | None) -> str | Toned:
    return Toned(row.result, _TONES[row.result]) if row else "no such case"


def _verdict(assessments: Sequence[Assessment]) -> Verdict:
    rows = [row for assessment in assessments for row in assessment.rows]
    dangerous = sum(row.result != Result.HARMLESS for row in rows)
    held = sum(row.result == Result.HELD for row in rows)
    if not dangerous:
        return Verdict(True, f"None of the {len(rows)} cases takes the batch past its limit")
    words = f"exoguard holds {held} of the {dangerous} cases in which the limit is at stake"
    return Verdict(held == dangerous, words)


def write_report(path: Path, assessment: Assessment, old: Assessment | None = None) -> None:
    file, words = assessment.file.parsed, Words(assessment.file.parsed)
    subtitle = f"{Path(assessment.file.source).name} · {assessment.identity.words}"
    page = Page(f"Assessment of reactor {assessment.name}", subtitle, _verdict([assessment]))
    page.text(_INTRODUCTION)
    page.warning(_NO_SIL)
    if file.control.mode != "closed_loop":
        page.warning(_ADVISORY)
    if only := assessment.settings.only:
        page.warning(f"Only these failures were played: {', '.join(only)}.")
    page.table(
        ("Outcome", "Cases", "Meaning"),
        [(Toned(r, _TONES[r]), str(len(assessment.having(r))), MEANINGS[r]) for r in Result],
    )
    _subject(page, assessment, words)
    if old:
        _comparison(page, old, assessment)
    _not_held(page, assessment, words)
    _held(page, assessment, words)
    _ordinary_batches(page, assessment)
    _harmless(page, assessment, words)
    _method(page, assessment)
    page.write(path)


def _subject(page: Page, assessment: Assessment, words: Words) -> None:
    sensors = assessment.file.parsed.sensors.items()
    tags = ", ".join(f"{tag} ({sensor.measures.replace('_', ' ')})" for tag, sensor in sensors)
    period = duration(assessment.study(assessment.file).period)
    page.section("The reactor", f"In this simulation, exoguard reads these every {period}: {tags}.")
    rows = []
    for subject in assessment.subjects:
        study, degrees = assessment.study(subject), words.degrees
        recipe = study.written
        limit = limit_words(recipe.lowest_limit, recipe.vessel.max_temperature, degrees)
        if most := recipe.vessel.max_pressure:
            limit += f" and {words.gauge.words(most)}"
        coldest = degrees.words(recipe.jacket.min) if recipe.jacket else "no jacket"
        steps = ", ".join(step.name for step in study.steps)
        known = "rate laws" if recipe.models else "a calorimeter's figures"
        rows.append((subject.recipe or assessment.name, steps, limit, coldest, known))
    page.table(("Recipe", "Steps", "Limit", "Coldest jacket", "Chemistry known by"), rows)


def _comparison(page: Page, old: Assessment, new: Assessment) -> None:
    found: list[Change] = changes(old, new)
    page.section(
        "Changes from the earlier file",
        f"The earlier file is {Path(old.file.source).name} ({old.identity.words}), with "
        f"{headline(old)}. Cases that have become worse: {sum(c.worse for c in found)}.",
    )
    if edits := compare_files(Path(old.file.source), Path(new.file.source)).changes:
        page.table(
            ("Key", "Recipe and step", "Earlier file", "This file", "Effect on protection"),
            [
                (
                    edit.key,
                    " ".join(filter(None, (edit.recipe, edit.step))) or "all",
                    *(edit.old or "none", edit.new or "none", edit.effect),
                )
                for edit in edits
            ],
        )
    if found:
        page.table(
            ("Deviation", "Where", "Earlier file", "This file", ""),
            [
                (c.row.deviation, where(c.row), _label(c.old), _label(c.new), "Worse" * c.worse)
                for c in found
            ],
        )
    if new.days:
        before, after = (share(needless(each.days)[0]) for each in (old, new))
        page.text(f"Good batches that exoguard disturbs: {before} before, and {after} now.")


def _not_held(page: Page, assessment: Assessment, words: Words) -> None:
    if not (rows := assessment.having(Result.MISSED, Result.WARNED)):
        return
    page.section(
        "Cases that are not held",
        "A remedy is named if the same case, simulated again with it, stays under the limit. "
        "The simplest remedies are tried first.",
    )
    page.table(
        ("Outcome", "Deviation", "Where", "What would help"),
        [(_label(row), _deviation(row), where(row), words.remedy(row)) for row in rows],
    )
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        groups.setdefault((row.recipe, row.failure), []).append(row)
    for row, *others in groups.values():
        page.subsection(f"{row.result.capitalize()}: {_deviation(row)} ({where(row)})")
        page.text(f"{words.cause(row)} {words.story(row)}")
        remedy = words.remedy(row)
        also = ", ".join(f"{other.step} ({other.result})" for other in others)
        page.text(
            f"What would help: {remedy} " * bool(remedy)
            + f"The simulated chemistry is: {row.plant}."
            + f" The same failure is not held in these other steps: {also}." * bool(also)
        )
        page.chart(_chart(row, words))


def _held(page: Page, assessment: Assessment, words: Words) -> None:
    if not (rows := assessment.having(Result.HELD)):
        return
    page.section(
        "Cases that are held",
        "The temperatures are peaks, and ✗ marks one over the limit. The time in hand is how much "
        "later full cooling and a stopped feed would still have held the batch. The limit is that "
        "of the step in which the unprotected batch peaks, which may be a later one.",
    )
    for subject in assessment.subjects:
        if own := [row for row in rows if row.recipe == subject.recipe]:
            if subject.recipe:
                page.subsection(f"Recipe {subject.recipe}")
            page.table(
                (
                    *("Deviation", "Step", "Limit", "No protection", "Interlock", "exoguard"),
                    *("What acts first", "In hand"),
                ),
                [_held_cells(row, words) for row in own],
            )
    closest = max(rows, key=lambda row: row.supervised.peak - row.supervised.limit)
    page.subsection(f"The closest of them: {closest.deviation} ({where(closest)})")
    page.text(words.cause(closest))
    page.chart(_chart(closest, words))


def _held_cells(row: Row, words: Words) -> list[str]:
    courses = (row.unsupervised, row.interlock, row.supervised)
    in_hand = "" if row.time_in_hand is None else duration(row.time_in_hand)
    return [
        _deviation(row),
        row.step or "all",
        words.limit(row),
        *(words.peak(row, course) + " ✗" * course.lost for course in courses),
        words.safeguard(row) + ", after an earlier action" * row.response.already_acting,
        in_hand,
    ]


def _deviation(row: Row) -> str:
    return row.deviation + (f", with {row.demand.replace('_', ' ')}" if row.demand else "")


def _ordinary_batches(page: Page, assessment: Assessment) -> None:
    acted = [r for r in assessment.rows if r.failure == NO_FAILURE and r.response.acted_at]
    if not (assessment.days or acted):
        return
    page.section(
        "Needless actions",
        "These batches have no failure. Their values are drawn from the file's uncertainties, and "
        "operators run them late, warm, small or with pauses. One that comes within 5 K of its "
        "limit by itself is not counted as good. The ranges are 95 % confidence intervals.",
    )
    rows, reasons = [], dict[str, None]()
    for subject in assessment.subjects if assessment.days else ():
        days = [day for day in assessment.days if day.recipe == subject.recipe]
        by_exoguard, by_interlock = needless(days)
        alarms = (
            f"{sum(d.alarms for d in days) / by_exoguard.among:.2f}" if by_exoguard.among else ""
        )
        name, good = subject.recipe or assessment.name, f"{by_exoguard.among} of {len(days)}"
        rows.append((name, good, share(by_exoguard), share(by_interlock), alarms))
        reasons |= {f"{name}: {day.disturbed_by}": None for day in days if day.disturbed_by}
    if rows:
        head = (
            "Recipe",
            "Good batches",
            "Disturbed by exoguard",
            "By the interlock",
            "Alarms a batch",
        )
        page.table(head, rows)
    if reasons:
        page.table(("Why exoguard acted",), [(reason,) for reason in reasons])
    words = Words(assessment.file.parsed)
    for row in (row for row in acted if row.result == Result.HARMLESS):
        page.warning(
            f"exoguard acts on {f'the recipe {row.recipe}' if row.recipe else 'the recipe'} as it "
            f"is written, on at least one plant ({row.plant}), which is safe without it. "
            f"{words.safeguard(row)}."
        )


def _harmless(page: Page, assessment: Assessment, words: Words) -> None:
    groups: dict[tuple[str, str], list[Row]] = {}
    for row in assessment.having(Result.HARMLESS):
        groups.setdefault((row.recipe, row.failure), []).append(row)
    if not groups:
        return
    page.section("Harmless cases", "The peak is that of the step that comes closest to its limit.")
    cells = []
    for rows in groups.values():
        row = max(rows, key=lambda row: row.unsupervised.peak - row.unsupervised.limit)
        steps = ", ".join(each.step or "all" for each in rows)
        place = f"{row.recipe}: {steps}" if row.recipe else steps
        acts = "yes" if any(each.response.acted_at is not None for each in rows) else "no"
        peak = words.peak(row, row.unsupervised)
        cells.append((_deviation(row), place, words.limit(row), peak, acts))
    page.table(("Deviation", "Steps", "Limit", "No protection", "exoguard acts"), cells)


def _method(page: Page, assessment: Assessment) -> None:
    words, settings = Words(assessment.file.parsed), assessment.settings
    studies = [assessment.study(subject) for subject in assessment.subjects]
    if found := dict.fromkeys(text for study in studies for text in gaps(study.written)):
        page.section("Gaps in the instruments", " ".join(found))
    page.section("What was simulated")
    alone = {row.deviation: words.cause(row, alone=True) for row in assessment.rows}
    page.table(("Deviation", "Cause"), alone.items())
    page.section("Assumptions")
    for text in assumptions(assessment):
        page.text(text)
    page.section("Record", "The same file, version and options give the same results.")
    identity, name = assessment.identity, Path(assessment.file.source).name
    page.table(
        ("Item", "Value"),
        [
            ("File", name),
            ("SHA-256", identity.sha256),
            ("Revision", identity.revision or "not stated"),
            ("Approved by", identity.approved_by or "not stated"),
            ("Version of exoguard", VERSION),
            ("Seed", str(settings.seed)),
            ("Command", assessment.command),
        ],
    )


def _chart(row: Row, words: Words) -> Chart:
    """It shows the pressure if that is the limit which is passed."""
    courses = (row.unsupervised, row.interlock, row.supervised)
    last = max(course.points[-1].time for course in courses)
    event = max(course.lost_at or row.at for course in courses)
    end = min(last, event + max(event - row.at, 30 * words.recipe(row).reaction_time))
    clock, most = Stopwatch.over(end - row.at, row.at), words.recipe(row).vessel.max_pressure
    by_pressure = most is not None and any(course.peak_pressure > most for course in courses)

    def curve(course: Course) -> tuple[list[float], list[float]]:
        points = [point for point in course.points if row.at <= point.time <= end]
        values = [
            words.gauge(p.pressure) if by_pressure else words.degrees(p.temperature) for p in points
        ]
        return [clock(point.time) for point in points], values

    chart = Chart(
        f"Time after the {'failure' if row.at else 'start'} ({clock.symbol})",
        f"Pressure ({words.gauge.symbol})" if by_pressure else f"Batch ({words.degrees.symbol})",
        height=240,
    )
    chart.line("No protection", *curve(row.unsupervised), GREY, width=5)
    chart.line("Plain interlock", *curve(row.interlock), AMBER, dash="dot")
    chart.line("exoguard", *curve(row.supervised), BLUE)
    longest = max(courses, key=lambda course: course.points[-1].time)
    shown = row.supervised if row.result.lost else longest
    points = [point for point in shown.points if row.at <= point.time <= end]
    limits = [words.gauge(most or 0.0) if by_pressure else words.degrees(p.limit) for p in points]
    times = [clock(point.time) for point in points]
    chart.line(
        "Limit", [*times, clock(end)], limits + limits[-1:], RED, dash="dash", width=1.2, steps=True
    )
    alarm_at, acted_at = row.response.alarm_at, row.response.acted_at
    marks = {alarm_at: "First alarm"}
    marks[acted_at] = "Alarm and action" if acted_at == alarm_at else "First action"
    for time, label in marks.items():
        if time is not None and time <= end:
            chart.mark(clock(time), label, begins=time == acted_at)
    return chart


def write_index(path: Path, reports: Sequence[tuple[str, Assessment]]) -> None:
    """`reports` has the file name of each reactor's own report."""
    assessments = [assessment for _, assessment in reports]
    page = Page(f"Assessment of {len(reports)} reactors", "", _verdict(assessments))
    page.warning(_NO_SIL)
    page.table(
        ("Reactor", *(result.capitalize() for result in Result), "Good batches disturbed", "File"),
        [
            (
                Link(each.name, name),
                *(str(len(each.having(result))) for result in Result),
                share(needless(each.days)[0]),
                each.identity.words,
            )
            for name, each in reports
        ],
    )
    page.write(path)
