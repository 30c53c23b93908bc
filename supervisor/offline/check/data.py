"""A review as data for other programs, in SI units. What is unknown or infinite is null."""

import math
from typing import Any

from supervisor.offline.check.review import FileReview, Review
from supervisor.offline.check.stoessel import Step


def as_data(found: FileReview) -> dict[str, Any]:
    return {
        "name": found.reactor.name,
        **found.identity._asdict(),
        "dangerous": found.dangerous,
        "warnings": found.doubts,
        "recipes": [_recipe(name, review) for name, review in found.recipes.items()],
    }


def _recipe(name: str | None, review: Review) -> dict[str, Any]:
    sources = [(None, review.scenario.steps)] if review.scenario else []
    named = [(mechanism, figures.steps) for mechanism, figures in review.mechanisms.items()]
    return {
        "recipe": name,
        "dangers": review.dangers,
        "warnings": review.advice,
        "steps": [_step(step, source) for source, steps in (*sources, *named) for step in steps],
    }


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _step(step: Step, mechanism: str | None) -> dict[str, Any]:
    found = step.criticality
    figures = {
        "limit": step.period.stage.limit,
        "process_temperature": found.process,
        "accumulation": step.accumulation,
        "adiabatic_rise": found.synthesis_rise,
        "mtsr": found.mtsr,
        "mtt": found.boiling,
        "td24": found.td24,
    }
    return {
        "step": step.period.name,
        "mechanism": mechanism,
        **{key: _finite(value) for key, value in figures.items()},
        "class": found.number,
        "missing": found.missing,
        "fastest_safe_dosing": {name: _finite(rate) for name, rate in step.rates.items()},
    }
