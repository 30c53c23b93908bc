"""A survey of instruments, for the terminal."""

from collections.abc import Iterator, Sequence

from supervisor.config.units import duration
from supervisor.offline.columns import aligned
from supervisor.offline.placement.survey import Schedule, Survey

_UNSEEN = 0.5  # hardly better than the 100 % assumed beforehand


def lines(
    survey: Survey,
    schedule: Schedule,
    candidates: Sequence[str],
    kept: Sequence[str],
    count: int,
    width: float,
) -> Iterator[str]:
    labels = [f"p{number}" for number in range(1, len(survey.parameters) + 1)]

    def table(title: str, sets: dict[str, Sequence[str]]) -> Iterator[str]:
        rows = [("Instrument", "Bits", *labels)]
        for name, instruments in sets.items():
            bits, deviations = survey.worth([*kept, *instruments])
            shares = (f"± {100 * sd:.2g} %" if sd < _UNSEEN else "unseen" for sd in deviations)
            rows.append((name, f"{bits:.2f}", *shares))
        yield f"\n{title}"
        yield from aligned(rows, width, "  ")

    span = f"a reading every {duration(schedule.interval)} for {duration(survey.duration)}"
    cut = survey.duration <= schedule.duration - schedule.interval
    yield f"Mechanism {survey.mechanism}, {span}{', when a run reaches the limit' * cut}."
    yield from aligned(list(zip(labels, survey.parameters, strict=True)), width, "  ")
    alone: dict[str, Sequence[str]] = {name: [name] for name in survey.ranking(candidates, kept)}
    if kept:
        yield from table("Each added to the file's sensors, best first", {"none": ()} | alone)
    else:
        yield from table("Each on its own, best first", alone)
    if len(chosen := survey.choose(candidates, count, kept)) > 1:
        growing: dict[str, Sequence[str]] = {n: chosen[: i + 1] for i, n in enumerate(chosen)}
        yield from table("Together, each added to those above it", growing)
    yield "\n±: one deviation of the fitted value, were all else in the file exact."
    yield "Bits: information about all these parameters; one more halves a deviation."
