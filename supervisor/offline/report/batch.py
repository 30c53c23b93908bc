"""The report of one run: its headline figures, its summary and its charts."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from supervisor.config.scales import Manometer, Stopwatch, Thermometer
from supervisor.edge.wording import as_advice, level_words, limit_words, trace_words
from supervisor.model.names import key_words
from supervisor.offline.report.batch_charts import BatchCharts, Twin
from supervisor.offline.report.comparison import compare
from supervisor.offline.report.page import Page, Toned, Verdict
from supervisor.offline.report.recording import Recording
from supervisor.offline.report.summary import Episode

_LABELS = {"batch": "batch", "step": "step", "mechanism": "estimate", "release": "release"}


def write_report(
    path: Path,
    recording: Recording,
    title: str = "",
    verdict: Verdict | None = None,
    twins: Mapping[str, Twin] | None = None,
    marks: Sequence[tuple[float, str]] = (),
    notes: Iterable[str] = (),
    good: Sequence[Recording] = (),
    library: Path | None = None,
) -> None:
    """`twins` are other temperature curves, and `marks` outside events, on the status's clock.

    `library` is as for `Page.write`.
    """
    reactor = recording.reactor
    clock, degrees = Stopwatch.over(recording.span, recording.zero), Thermometer.of(reactor)
    mode = reactor.control.mode.replace("_", " ")
    subtitle = f"Reactor {reactor.name} · {mode} · policy {reactor.control.policy}"
    if batches := recording.summary.batches:
        subtitle += f" · {batches[0]}" + ", and others" * (len(batches) > 1)
    if began := recording.dates(recording.zero):
        subtitle += f" · from {began:%Y-%m-%d %H:%M:%S %Z}".rstrip()
    page = Page(title or reactor.name, subtitle, verdict)
    page.facts(_facts(recording, twins or {}, clock, degrees))
    charts = BatchCharts(recording, clock, degrees, marks)
    charts.temperatures(page, twins or {})
    charts.pressure(page)
    _tell(page, recording, marks, clock, degrees)
    _traces(page, recording, clock, degrees)
    if good:
        compare(page, recording, good, clock)
    charts.heat_balance(page)
    charts.forecast(page)
    charts.divergence(page)
    charts.composition(page)
    charts.probabilities(page)
    _parameters(page, recording)
    if notes := list(notes):
        page.section("About the data")
        for note in notes:
            page.text(note)
    page.write(path, library)


def _facts(
    recording: Recording, twins: Mapping[str, Twin], clock: Stopwatch, degrees: Thermometer
) -> list[tuple[str, str]]:
    peak, summary = recording.peak, recording.summary
    facts = [
        ("Peak, estimated", "unknown" if peak is None else degrees.words(peak)),
        ("Limit", limit_words(*recording.limits, degrees)),
    ]
    if reading := recording.highest_reading("temperature"):
        facts.insert(1, (f"Highest reading, {reading[1]}", degrees.words(reading[0])))
    facts += [(f"Peak, {name}", degrees.words(max(k))) for name, (_, k) in twins.items() if len(k)]
    bars = Manometer.of(recording.reactor).words
    pressures = recording.peak_pressure, recording.pressure_limit
    labelled = zip(("Peak pressure, estimated", "Pressure limit"), pressures, strict=True)
    facts += [(label, bars(pressure)) for label, pressure in labelled if pressure]
    if reading := recording.highest_reading("pressure"):
        facts.append((f"Highest reading, {reading[1]}", bars(reading[0])))
    for label, action in (("First warning", False), ("First action", True)):
        first = summary.first(action=action)
        facts.append((label, _when(recording, clock, first.start) if first else "none"))
    sent = any(episode.sent for episode in summary.episodes)
    return [*facts, ("Highest level", level_words(recording.worst, sent))]


def _when(recording: Recording, clock: Stopwatch, time: float) -> str:
    date = recording.dates(time)
    return f"{clock.words(time)} ({date:%H:%M:%S})" if date else clock.words(time)


def _tell(
    page: Page,
    recording: Recording,
    marks: Sequence[tuple[float, str]],
    clock: Stopwatch,
    degrees: Thermometer,
) -> None:
    summary = recording.summary
    actions = [episode for episode in summary.episodes if episode.kind == "action"]
    lead = "" if actions else "The supervisor left the batch to its recipe throughout."
    if actions and not any(action.sent for action in actions):
        lead = "These decisions were advice: none reached the plant, so no reading shows them."
    page.section("What was done, when and why", lead)
    rows = [((time, 0, time), "", Toned("event", "quiet"), text) for time, text in marks]
    places = {id(episode): place for place, episode in enumerate(summary.episodes, 1)}
    for episode in summary.episodes:
        until = "the end" if episode.end is None else clock.words(episode.end)
        label = Toned(_LABELS.get(episode.kind, episode.kind), episode.level.value)
        lasts = episode.kind not in _LABELS
        root = episode
        while root.cause:
            root, label = root.cause, Toned("↳ and so", "quiet")
        order = root.start, 2 * places.get(id(root), 0) + (root is not episode), episode.start
        rows.append((order, until if lasts else "", label, _words(episode, degrees)))
    rows.sort(key=lambda row: row[0])
    page.table(
        ("From", "Until", "", ""), [(_when(recording, clock, r[0][2]), *r[1:]) for r in rows]
    )
    if summary.untold:
        page.warning(f"{summary.untold} later steps, alarms and notes are not listed.")


def _traces(page: Page, recording: Recording, clock: Stopwatch, degrees: Thermometer) -> None:
    summary, rows = recording.summary, []
    headings = ("Why", "Rule", "Best explanation", "Forecast then")
    for trace, sent in summary.traces:
        told = trace_words(trace, sent, degrees)
        action = trace.action if sent else f"advice: {trace.action}"
        rows.append(
            (_when(recording, clock, trace.time), action, *(told.get(h, "") for h in headings))
        )
    if rows:
        page.section("Decision trace", "Each change of action, and what it rested on at the time.")
        page.table(("At", "Action", *headings), rows)
    if summary.untraced:
        page.warning(f"{summary.untraced} later changes are not listed.")


def _words(episode: Episode, degrees: Thermometer) -> str:
    sentences, command = [episode.words.rstrip(".")], episode.command
    if episode.kind == "step":
        sentences[0] = f"{episode.words} begins"
    if episode.kind == "action":
        sentences[0] = as_advice(sentences[0], episode.sent)
    if episode.jackets and command.jacket_setpoint is not None:
        stages = [degrees.words(kelvin) for kelvin in (*episode.jackets, command.jacket_setpoint)]
        moves = [stage for i, stage in enumerate(stages) if not i or stage != stages[i - 1]]
        sentences.append("Jacket to " + ", then ".join(moves))
    if command.quench:
        sentences.append("Quench requested" if episode.sent else "Would ask for a quench")
    if episode.returns:
        sentences.append(f"On and off, {episode.returns + 1} times")
    return ". ".join(sentences) + "."


def _parameters(page: Page, recording: Recording) -> None:
    status = recording.last_estimated
    rows = [
        (name, key_words(key), key, f"{value:.4g}", f"{sd:.2g}")
        for name, found in (status.parameters if status else {}).items()
        for key, (value, sd) in found.items()
    ]
    if rows:
        page.section("Parameters at the end", "Each value that has a +-, in SI (J, mol, m³, s, K).")
        page.table(
            ("Mechanism", "Value", "Key in the file", "Estimate", "Standard deviation"), rows
        )
