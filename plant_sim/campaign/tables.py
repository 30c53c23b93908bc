"""A campaign's results as a table for people, and as one row per batch for programs."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from plant_sim.campaign.fault_sampler import THERMOMETER_FAULTS
from plant_sim.campaign.outcome import Outcome
from plant_sim.campaign.runner import Result
from plant_sim.campaign.scoring import (
    Count,
    Score,
    by_chemistry,
    score_interlock,
    score_rivals,
    score_supervisor,
)

_MOST_LISTED = 30


def _cell(count: Count) -> str:
    if not count.among:
        return "-"
    low, high = count.interval
    share = count.hits / count.among
    return f"{count.hits}/{count.among} = {share:.1%} ({low * 100:.1f}-{high * 100:.1f})"


def _lists(results: Sequence[Result]) -> Iterator[Text]:
    """The batches that went wrong, by their numbers, and with their seeds if there are several."""
    lost = [r for r in results if r.trial.lost and r.outcome == Outcome.RECOVERABLE]
    lists = {
        "Runaways lost": lost,
        "Runaways that exoguard lost and the interlock saved": [
            r for r in lost if r.interlock and not r.interlock.lost
        ],
        "Good batches disturbed": [r for r in results if r.needless and r.good],
        "Safe batches with a fault disturbed": [r for r in results if r.needless and not r.good],
        "Batches with an earlier good batch disturbed": [
            r for r in results if _disturbed_before(r)
        ],
        "Good batches with an alarm in a work-up step": [
            r for r in results if r.good and r.trial.work_up_alarms
        ],
        "Batches lost only when supervised": [r for r in results if r.lost_only_supervised],
    }
    pooled = len({result.seed for result in results}) > 1
    for what, found in lists.items():
        names = [f"{r.seed}:{r.number}" if pooled else str(r.number) for r in found]
        shown = " ".join(names[:_MOST_LISTED]) + " ..." * (len(names) > _MOST_LISTED)
        if names:
            yield Text(f"{what}: {'seed:no.' if pooled else 'no.'} {shown}")


def _disturbed_before(result: Result) -> int:
    return sum(trial.acted_at is not None for trial in result.trial.before)


def _earlier_batches(results: Sequence[Result]) -> Iterator[Text]:
    if earlier := [trial for result in results for trial in result.trial.before]:
        disturbed = Count(sum(map(_disturbed_before, results)), len(earlier))
        yield Text(
            f"Earlier good batches disturbed: {_cell(disturbed)}. "
            f"They had {sum(trial.alarms_raised for trial in earlier)} alarms, and "
            f"{sum(trial.held for trial in earlier)} were held and never finished."
        )


def _work_up_alarms(results: Sequence[Result]) -> Iterator[Text]:
    if good := [result.trial for result in results if result.good and result.in_steps]:
        raised = Counter(alarm for trial in good for alarm in trial.work_up_alarms)
        kinds = "".join(f"; {n} {name} in {phase}" for (phase, name), n in raised.most_common())
        yield Text(
            f"Alarms in the work-up steps of good batches: {raised.total()} in {len(good)}{kinds}"
        )


def _alarm_rate(good: Sequence[Result]) -> str:
    if not good:
        return "Alarms per good batch: - (there was no good batch)"
    raised = [result.trial.alarms_raised for result in good]
    return (
        f"Alarms per good batch: {sum(raised) / len(good):.2f} "
        f"({sum(raised)} in {len(good)}, of which {raised.count(0)} had none)"
    )


def summary(results: Sequence[Result], rivals: bool) -> Group:
    scores: list[Score] = [score_supervisor("exoguard", results)]
    if len(groups := by_chemistry(results)) > 1:
        scores += [score_supervisor(f"- {name}", group) for name, group in groups.items()]
    scores.append(score_supervisor("- not in the bank", [r for r in results if not r.in_bank]))
    subsets = {
        "- thermometer faults": [r for r in results if r.fault in THERMOMETER_FAULTS],
        "- tag faults": [r for r in results if r.tag_fault != "none"],
        "- after earlier batches": [r for r in results if r.trial.before],
    }
    scores += [score_supervisor(name, subset) for name, subset in subsets.items() if subset]
    if any(result.interlock for result in results):
        scores.append(score_interlock(results))
    heads = ("Safe batches disturbed", "Of them, good", "Of them, with a fault")
    table = Table("", "Runaways lost (95 % CI)", *heads, box=box.MARKDOWN)
    for score in [*scores, *(score_rivals(results) if rivals else ())]:
        counts = (score.lost, score.needless, score.good, score.faulty)
        table.add_row(Text(score.name), *map(_cell, counts))

    count = Counter(result.outcome for result in results)
    unrecoverable = [r for r in results if r.outcome == Outcome.UNRECOVERABLE]
    harmed = sum(result.lost_only_supervised for result in results)
    warned = sum(result.trial.warned_at is not None for result in unrecoverable)
    return Group(
        Text(
            f"{len(results)} {'batch' if len(results) == 1 else 'batches'}: "
            f"{count[Outcome.RECOVERABLE]} recoverable runaways, "
            f"{count[Outcome.SAFE]} safe, {count[Outcome.NEAR_LIMIT]} near the limit, "
            f"{len(unrecoverable)} unrecoverable"
        ),
        table,
        Text(_alarm_rate([result for result in results if result.good])),
        *_work_up_alarms(results),
        Text(f"Passed their limit only because they were supervised: {harmed}"),
        Text(
            f"Of the unrecoverable, {warned} had a warning and "
            f"{sum(not r.trial.lost for r in unrecoverable)} were saved."
        ),
        *_earlier_batches(results),
        *_lists(results),
    )


def row(result: Result) -> dict[str, object]:
    """Temperatures are in kelvin, and times are in seconds."""
    trial, interlock = result.trial, result.interlock
    return {
        "seed": result.seed,
        "batch": result.number,
        "chemistry": result.chemistry,
        "mechanism": result.mechanism,
        "in_bank": result.in_bank,
        "fault": result.fault,
        "tag_fault": result.tag_fault,
        "cause_at": round(result.cause, 1),
        "outcome": result.outcome.value,
        "limit": round(result.limit, 2),
        "peak_unsupervised": round(result.peak_unsupervised, 2),
        "peak_supervised": round(trial.peak, 2),
        "lost": trial.lost,
        "needless": result.needless,
        "warned_at": trial.warned_at,
        "acted_at": trial.acted_at,
        "ended_at": trial.ended_at,
        "reason": trial.reason,
        "alarms": trial.alarms,
        "alarms_raised": trial.alarms_raised,
        "work_up_alarms": trial.work_up_alarms,
        "ended_by_operator": trial.ended_by_operator,
        "good": result.good,
        "lost_only_supervised": result.lost_only_supervised,
        "late_by": round(result.late, 1),
        "held": trial.held,
        "lost_by_interlock": interlock.lost if interlock else None,
        "disturbed_by_interlock": result.disturbed_by_interlock if interlock else None,
        "interlock_tripped_at": interlock.tripped_at if interlock else None,
        "batches_before": len(trial.before),
        "disturbed_before": _disturbed_before(result),
        "held_before": any(earlier.held for earlier in trial.before),
        "reasons_before": [earlier.reason for earlier in trial.before],
        "alarms_before": [earlier.alarms for earlier in trial.before],
    }
