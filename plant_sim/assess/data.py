"""An assessment for other programs: JSON in SI, and a CSV file for a HAZOP worksheet."""

import csv
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from plant_sim.assess.comparison import Change
from plant_sim.assess.course import Course
from plant_sim.assess.runner import Assessment, Row
from plant_sim.assess.words import Words, assumptions, layer, needless
from supervisor.edge.version import VERSION
from supervisor.offline.outputs import csv_text, writing

WORKSHEET_HEAD = (
    *("reactor", "recipe", "step", "deviation", "cause", "consequence", "safeguard", "outcome"),
    *("peak_with_exoguard", "peak_with_interlock", "minutes_in_hand", "minutes_of_warning"),
    *("recommendation", "failure", "file_sha256"),
)
WORKSHEET_START = "\ufeff" + ",".join(WORKSHEET_HEAD[:8])
"""With the byte order mark, a spreadsheet reads the degree signs correctly."""


def as_json(assessments: Sequence[Assessment], changes: Sequence[Change] | None) -> dict[str, Any]:
    data: dict[str, Any] = {
        "version": VERSION,
        "seed": assessments[0].settings.seed,
        "failures": [_row(each, row) for each in assessments for row in each.worst_first],
        "reactors": [_reactor(each) for each in assessments],
    }
    if changes is not None:
        data["changes"] = [
            {
                **{key: getattr(change.row, key) or None for key in ("failure", "recipe", "step")},
                "old": change.old and change.old.result,
                "new": change.new and change.new.result,
                "worse": change.worse,
            }
            for change in changes
        ]
    return data


def _reactor(assessment: Assessment) -> dict[str, Any]:
    by_exoguard, by_interlock = needless(assessment.days)
    return {
        "name": assessment.name,
        "file": assessment.file.source,
        **assessment.identity._asdict(),
        "ordinary_batches": {
            "drawn": len(assessment.days),
            "good": by_exoguard.among,
            "disturbed": by_exoguard.hits,
            "disturbed_by_interlock": by_interlock.hits,
            "alarms": sum(day.alarms for day in assessment.days),
        },
        "assumptions": list(assumptions(assessment)),
    }


def _course(course: Course) -> dict[str, Any]:
    keys = ("peak", "limit", "peak_pressure", "lost_at", "cut_off")
    return {key: getattr(course, key) for key in keys}


def _row(assessment: Assessment, row: Row) -> dict[str, Any]:
    return {
        "failure": row.failure,
        "outcome": row.result,
        "reactor": assessment.name,
        "recipe": row.recipe or None,
        "step": row.step or None,
        "cause": Words(assessment.file.parsed).cause(row),
        "together_with": row.demand or None,
        "plant": row.plant,
        "at": row.at,
        "unsupervised": _course(row.unsupervised),
        "interlock": _course(row.interlock) | {"tripped_at": row.interlock_at},
        "exoguard": _course(row.supervised) | asdict(row.response) | {"layer": layer(row)},
        "time_in_hand": row.time_in_hand,
        "warning_time": row.warning_time,
        "can_be_held": row.can_be_held,
        "remedy": row.remedy,
        "remedies_tried": row.tried,
    }


def write_worksheet(path: Path, assessments: Sequence[Assessment]) -> None:
    def minutes(seconds: float | None) -> str:
        return "" if seconds is None or seconds < 0 else f"{seconds / 60:.1f}"

    with writing(path, replaces=WORKSHEET_START) as file:
        file.write("\ufeff")
        (sheet := csv.writer(file)).writerow(WORKSHEET_HEAD)
        for assessment in assessments:
            words = Words(assessment.file.parsed)
            for row in assessment.worst_first:
                cells = (
                    *(assessment.name, row.recipe, row.step, row.deviation, words.cause(row)),
                    *(words.consequence(row), words.safeguard(row), row.result),
                    *(words.peak(row, row.supervised), words.peak(row, row.interlock)),
                    *(minutes(row.time_in_hand), minutes(row.warning_time), words.remedy(row)),
                    *(row.failure, assessment.identity.sha256),
                )
                sheet.writerow(map(csv_text, cells))
