"""An assessment's findings as sentences, the same in the terminal, the report and the worksheet."""

from collections.abc import Iterator, Sequence

from plant_sim.assess.course import Course
from plant_sim.assess.failures import NO_FAILURE
from plant_sim.assess.plants import THERMOWELL, assumes_kinetics
from plant_sim.assess.play import WARNING_TIME, Result
from plant_sim.assess.remedies import remedies_for
from plant_sim.assess.runner import Assessment, Day, Row
from plant_sim.campaign.interlock import MARGIN
from plant_sim.campaign.scoring import Count
from supervisor.config import Reactor
from supervisor.config.errors import listed
from supervisor.config.scales import Manometer, Thermometer
from supervisor.config.units import duration
from supervisor.edge.wording import event_words
from supervisor.offline import family

MEANINGS = {
    Result.MISSED: (
        f"The batch passes its limit, and no alarm comes {WARNING_TIME / 60:g} min or more before."
    ),
    Result.WARNED: (
        f"The batch passes its limit, but an alarm comes at least {WARNING_TIME / 60:g} min "
        "before. It is safe only if an operator can do something in that time."
    ),
    Result.HELD: "The batch would pass its limit, and exoguard keeps it under.",
    Result.HARMLESS: "The batch stays under its limit, with or without exoguard.",
}
_LAYERS = {
    "forecast": ("policy", "unrecoverable", "runaway_forecast", "no_return_near"),
    "heat balance": ("feed_accumulates", "not_initiated", "heat_up_unsafe"),
    "temperature record": ("model_free_runaway", "self_heating"),
    "normal ranges": ("above_normal", "dose_above_normal"),
    "trip": (
        *("temperature_trip", "rate_trip", "limit_passed", "quench_requested"),
        *("pressure_trip", "pressure_rate_trip", "pressure_limit_passed"),
    ),
}


def layer(row: Row) -> str | None:
    """The layer that acted first. All that are not listed are guards."""
    rule = row.response.rule
    return rule and next((name for name, rules in _LAYERS.items() if rule in rules), "guard")


def headline(assessment: Assessment) -> str:
    counts = [f"{len(assessment.having(result))} {result}" for result in Result]
    return f"{len(assessment.rows)} cases: {', '.join(counts)}"


def needless(days: Sequence[Day]) -> tuple[Count, Count]:
    """How many of the good batches exoguard disturbed, and how many the interlock did."""
    good = [day for day in days if day.good]
    by_exoguard = sum(day.disturbed_by is not None for day in good)
    return Count(by_exoguard, len(good)), Count(sum(d.tripped_interlock for d in good), len(good))


def share(count: Count) -> str:
    low, high = count.interval
    return f"{count.hits} of {count.among} ({low:.0%} to {high:.0%})" if count.among else "none run"


def where(row: Row) -> str:
    parts = (row.recipe and f"recipe {row.recipe}", row.step and f"step {row.step}")
    return ", ".join(filter(None, parts)) or "whole batch"


def sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


class Words:
    """For one file, in the units of its sensors."""

    def __init__(self, file: Reactor) -> None:
        self._file, self.degrees, self.gauge = file, Thermometer.of(file), Manometer.of(file)

    def recipe(self, row: Row) -> Reactor:
        recipe: Reactor = self._file.recipes.get(row.recipe, self._file)
        return recipe

    def peak(self, row: Row, course: Course) -> str:
        peak = f"{self.degrees(course.peak):.0f} {self.degrees.symbol}"
        if self.recipe(row).vessel.max_pressure:
            peak += f" and {self.gauge.words(course.peak_pressure)}"
        return "over " * course.cut_off + peak

    def limit(self, row: Row) -> str:
        course = row.supervised if row.result.lost else row.unsupervised
        most = self.recipe(row).vessel.max_pressure
        limit = f"{self.degrees(course.limit):.4g} {self.degrees.symbol}"
        return limit + (f" and {self.gauge.words(most)}" if most else "")

    def cause(self, row: Row, alone: bool = False) -> str:
        """A tag keeps its own spelling at the start of the sentence."""
        own = f"{row.cause}." if ":" in row.failure else sentence(row.cause)
        return own + f" At the same moment, {row.demand_cause}." * bool(row.demand and not alone)

    def consequence(self, row: Row) -> str:
        left_alone = self.peak(row, row.unsupervised)
        return f"Left alone, the batch reaches {left_alone}. Its limit is {self.limit(row)}."

    def safeguard(self, row: Row) -> str:
        """The layer that acts and its reason, or else the first alarm."""
        rule, alarm = row.response.rule, row.response.alarm
        if rule:
            reason = "The batch would pass its limit" if rule == "policy" else event_words(rule)
            return f"{(layer(row) or '').capitalize()}: {reason[0].lower()}{reason[1:]}"
        return f"Alarm only: {event_words(alarm).lower()}" if alarm else "None"

    def story(self, row: Row) -> str:
        """What happens under exoguard in a case that is not held."""
        response, lost_at = row.response, row.supervised.lost_at or row.at
        start = "the failure" if row.at else "the start"
        told = [
            f"With exoguard the batch reaches {self.peak(row, row.supervised)}, and passes its "
            f"limit of {self.limit(row)}, {duration(max(lost_at - row.at, 0.0))} after {start}."
        ]
        if response.alarm and (warning := row.warning_time or 0.0) > 0:
            alarm = event_words(response.alarm)
            told.append(f"The alarm “{alarm}” comes {duration(warning)} before that.")
        else:
            told.append("No new alarm comes before that.")
        if not row.unsupervised.lost:
            told.append("Without exoguard's action, the batch would have stayed under its limit.")
        elif not row.can_be_held:
            told.append("No command from exoguard could hold it, however early.")
        elif response.acted_at is None:
            told.append("A prompt action would hold it, but exoguard takes none.")
        else:
            delay = duration(response.acted_at - row.at)
            told.append(
                f"A prompt action would hold it, but exoguard's first comes {delay} after {start}."
            )
        holds = "does not hold it either" if row.interlock.lost else "holds it"
        return " ".join([*told, f"A plain interlock {holds}."])

    def remedy(self, row: Row) -> str:
        """Empty if there is no need for one, or if none was tried."""
        if row.advice and row.result.lost:
            return f"{row.advice}. This was not simulated."
        if row.remedy:
            return f"{remedies_for(self.recipe(row))[row.remedy].words}."
        if not row.tried:
            return ""
        names = (name.replace("_", " ") for name in row.tried if "+" not in name)
        return (
            f"None of the usual remedies is enough (tried: {', '.join(names)}). "
            "It needs another safeguard, or a change to the process."
        )


def assumptions(assessment: Assessment) -> Iterator[str]:
    """Those of the method, and then those of each recipe."""
    file = assessment.file.parsed
    yield (
        "The batch is one well-mixed liquid, and the file's values and limits are right. The "
        "control system obeys exoguard, which can lower the jacket and stop the feed. No operator "
        "steps in, and no quench, relief device or other interlock is counted."
    )
    yield (
        "Each failure has the one size that is stated. It is played at the start, the middle and "
        "the end of each step, and at the step's highest heat release"
        + (
            ", and at five more moments. exoguard is run on every dangerous one."
            if assessment.settings.thorough
            else ". At each moment, exoguard is run on the plant that is hardest to hold."
        )
        + " The worst run is reported. A failure of another size or time may end otherwise."
    )
    yield (
        "A sensor that the control system does not act on, the feed valve and the link do no harm "
        "when they fail alone. So each fails together with a failure that exoguard otherwise "
        "holds, or alone if there is none. The service's own alarms for a lost connection are "
        "not simulated."
    )
    yield (
        "“Unfavourable values” are a heat of reaction one standard deviation above the file's, and "
        "a heat transfer one below. They are used wherever the batch is safe with them."
    )
    yield (
        f"The plain interlock stops the feed and cools fully when {file.primary_sensors[0]} reads "
        f"{MARGIN:g} K over the recipe. It is shown on the same run as exoguard's worst."
    )
    yield (
        "The sensors are simulated with the file's noise and lag. A "
        f"batch thermometer without a stated lag has one of up to {duration(THERMOWELL)}."
    )
    if skipped := [n for n, r in file.recipes.items() if not (r.models or r.states_heat)]:
        yield f"The file gives no heat for {listed(skipped)}, so that was not assessed."
    told = set[str]()
    for subject in assessment.subjects:
        study, name = assessment.study(subject), subject.recipe and f"Recipe {subject.recipe}: "
        for text in family.assumptions(study.written) if assumes_kinetics(study.written) else ():
            if text not in told:
                yield text if not told else name + text
            told.add(text)
        if study.written.vessel.boiling_point and not study.written.solvent:
            yield f"{name}There is no 'solvent', so boiling does not limit the temperature."
        plants = "; ".join(candidate.words for candidate in study.candidates)
        yield f"{name}The failures are played on these plants: {plants}."
        if unsafe := [c.words for c in study.as_written if not c.safe]:
            yield (
                f"{name}These plants pass the limit without any failure, which the case "
                f"'{NO_FAILURE}' reports: {'; '.join(unsafe)}."
            )
