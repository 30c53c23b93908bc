"""From a best fit to honest uncertainties, and to what the data cannot tell."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from supervisor.model.state_space import Array
from supervisor.offline.fit.problem import Problem, Unknown

_UNDETERMINED = 0.35
"""The deviation of a logarithm at which a 95 % interval reaches a factor of two either way."""
_NOISE_DRAWS = 30
_FEWEST_INDEPENDENT = 6  # readings that a batch counts for, however smooth its misses
_FIXED = 1e-6


@dataclass(frozen=True)
class Fit:
    problem: Problem
    z: Array
    covariance: Array
    misses: Array
    inflation: dict[str, float]
    """By tag, how many of its readings count as one, since their misses go together."""
    leaning: set[str]
    """The parameters that rest on the file's own value and +-."""

    def rms(self, tag: str, batch: int | None = None) -> float:
        own = (self.problem.tags == tag) & (batch is None or self.problem.batches == batch)
        return float(np.sqrt(np.mean(self.misses[own] ** 2)))

    def independent(self, tag: str) -> float:
        return int(np.sum(self.problem.tags == tag)) / self.inflation[tag]

    @property
    def deviations(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def quantile(self) -> float:
        """Deviations to the ends of a 95 % interval, the noise being estimated too."""
        freedom = sum(map(self.independent, self.inflation)) - len(self.z)
        return float(stdtrit(max(freedom, 4.0), 0.975))


def _learn_noise(problem: Problem, misses: Array) -> dict[str, float]:
    """Raises each sensor's noise to its misses, and returns its inflation."""
    inflation, spare = {}, max(1 - len(problem.unknowns) / len(misses), 0.2)
    for tag in problem.noise:
        own = problem.tags == tag
        count, batches, errors = int(own.sum()), problem.batches[own], misses[own]
        square = float(errors @ errors) + 1e-300
        floor = min(t.record.series[tag].noise for t in problem.trials if tag in t.model.channels)
        problem.noise[tag] = max(math.sqrt(square / count / spare), floor)
        # Misses that follow one another are a wrong model or a drift, and do not average out.
        alike = float(np.sum(errors[1:] * errors[:-1] * (batches[1:] == batches[:-1]))) / square
        most = max(count / (_FEWEST_INDEPENDENT * len(set(batches))), 1.0)
        factor = min((1 + alike) / max(1 - alike, 1e-9), most) if alike > 2 / count**0.5 else 1.0
        inflation[tag] = max(factor * square / count / spare / problem.noise[tag] ** 2, 1.0)
    return inflation


def _covariance(problem: Problem, z: Array, weighted: Array) -> Array:
    """By a decomposition of the scaled Jacobian, whose square would lose half the digits."""
    prior = problem.prior_weights(z)
    _, singular, axes = np.linalg.svd(np.vstack([weighted / prior, np.eye(len(z))]), False)
    root = axes / singular[:, None] / prior
    return np.asarray(root.T @ root)


def _is_vague(unknown: Unknown, value: float, sd: float) -> bool:
    """The data say little; or far less than the file does, and nothing against it."""
    return sd > _UNDETERMINED or (sd > 2 * unknown.stated and abs(value) < 2 * sd)


def _lean_on_file(problem: Problem, z: Array, weighted: Array, leaning: set[str]) -> set[str]:
    """Gives the file's own +- back to the parameters of which the data say too little.

    One at a time, the best known first: a known heat capacity may settle all the rest.
    """
    leaning = set(leaning)
    while True:
        sds = np.sqrt(_covariance(problem, z, weighted).diagonal())
        rows = zip(problem.unknowns, z.tolist(), sds.tolist(), strict=True)
        vague = [row[0] for row in rows if row[0].kind == "parameter" and _is_vague(*row)]
        if not (vague := [unknown for unknown in vague if unknown.name not in leaning]):
            return leaning
        unknown = min(vague, key=lambda unknown: unknown.stated)
        unknown.sd = unknown.stated
        leaning.add(unknown.name)


def infer(problem: Problem, z: Array, fixed: Mapping[str, float] | None = None) -> Fit:
    """`fixed` holds parameters at values that were found elsewhere."""
    z = z.copy()
    for index, unknown in enumerate(problem.unknowns):
        if fixed and unknown.kind == "parameter" and unknown.name in fixed:
            z[index] = unknown.centre = fixed[unknown.name]
            unknown.sd = _FIXED
    inflation = _learn_noise(problem, problem.misses(z := problem.solve(z) if fixed else z))
    weighted = problem.weights(inflation)[:, None] * problem.sensitivities(z)
    leaning, before = _lean_on_file(problem, z, weighted, set()), None
    while leaning != before:  # a fit that has moved may leave further values open
        z = problem.solve(z, inflation=inflation)
        misses = problem.misses(z)
        inflation = _learn_noise(problem, misses)
        weights = problem.weights(inflation)
        weighted = weights[:, None] * problem.sensitivities(z)
        leaning, before = _lean_on_file(problem, z, weighted, leaning), leaning
    covariance = _covariance(problem, z, weighted)
    if any(trial.noisy_inputs for trial in problem.trials):
        # A noisy jacket thermometer or flow meter moves the fit too, and its misses do not show it.
        rng = np.random.default_rng(0)
        shaken = np.array([problem.misses(z, rng=rng) - misses for _ in range(_NOISE_DRAWS)])
        moves = (weights * shaken) @ weighted @ covariance
        covariance = covariance + moves.T @ moves / _NOISE_DRAWS
    return Fit(problem, z, covariance, misses, inflation, leaning)
