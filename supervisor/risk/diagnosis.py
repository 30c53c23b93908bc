"""Names the faults that the fitted parameters point to, with their size and confidence."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import NamedTuple

from supervisor.estimation.mixture import Gaussian, merged
from supervisor.model.reactor_model import Parameter, ReactorModel
from supervisor.model.state_space import Array

_SURE, _VERY_SURE = 2.0, 3.0  # deviations
_MAJORITY = 0.6  # of the branches' weight
_UNANIMITY = 0.97  # for a stuck valve or a drifting sensor, which other things resemble at first
_NOTABLE = 0.9  # of the healthy value
_SUDDEN_DROP = 0.7
_SUDDEN = 4.0  # reaction times
_COLLAPSED = 0.35
_OFF_RECIPE = 5.0  # K
_EVENTS = {
    "heat_transfer": "heat_transfer_fouled",
    "activity": "catalyst_activity_lost",
    "flow": "flow_blocked",
}


class _Finding(NamedTuple):
    detail: str
    quorum: float = _MAJORITY
    """The weight of the branches that must find its event."""


@dataclass
class Normal:
    """A parameter at its best in this batch, as a multiple of the file's value."""

    at_least: float
    estimate: float = 1.0
    last_seen: float = 0.0
    """When it was last near that."""


@dataclass
class Diagnosis:
    normals: dict[str, Normal] = field(default_factory=dict)
    events: dict[str, str] = field(default_factory=dict)
    repair: dict[int, float] = field(default_factory=dict)
    """While cooling is lost, the states as they would be with it back."""
    jacket_failed: bool = False

    def update(
        self, now: float, pace: float, name: str, model: ReactorModel, branches: Sequence[Gaussian]
    ) -> None:
        """`pace` is the reaction time, and `name` the leading mechanism's."""
        moments, onsets = merged(branches), branches[0].onsets
        age, settled = now / pace, not onsets or now - onsets[-1] > _SUDDEN * pace
        votes: Counter[str] = Counter()
        findings: dict[str, _Finding] = {}
        repair: dict[int, float] = {}
        blames_jacket = 0.0
        for branch in branches:
            found = _jacket_faults(model, branch, repair) | _sensor_faults(model, branch)
            blames_jacket += branch.weight * ("cooling_lost" in found)
            for parameter in model.parameters:
                if parameter.role in _EVENTS:
                    normal = self._normal(name, model, parameter)
                    if branch is branches[0]:
                        _learn(normal, age, parameter, branch, moments if settled else None)
                    found |= self._judge(normal, age, parameter, branch, repair)
            findings = found | findings
            votes.update(dict.fromkeys(found, branch.weight))
        self.events = {
            event: detail for event, (detail, quorum) in findings.items() if votes[event] >= quorum
        }
        lost = "cooling_lost" in self.events
        self.repair = repair if lost else self._likely_repair(name, model, branches[0])
        self.jacket_failed = lost and blames_jacket >= _MAJORITY

    def _likely_repair(
        self, name: str, model: ReactorModel, likeliest: Gaussian
    ) -> dict[int, float]:
        """A deadline for lost cooling cannot wait until the loss is certain."""
        walls = (p for p in model.parameters if p.role == "heat_transfer")
        usual = {p.state: self._normal(name, model, p).estimate for p in walls}
        return {s: value for s, value in usual.items() if likeliest.mean[s] < _COLLAPSED * value}

    def _normal(self, name: str, model: ReactorModel, parameter: Parameter) -> Normal:
        # The vessel is the same whichever mechanism leads; a rate constant is not.
        key = f"{name}/{parameter.key}" if parameter.role == "activity" else parameter.key
        if key not in self.normals:
            # A plant that is off the file's value by no more than the file allows has no fault.
            prior_sd = parameter.ratio(model.space.mean, model.space.covariance)[1]
            self.normals[key] = Normal(math.exp(-_VERY_SURE * prior_sd))
        return self.normals[key]

    def _judge(
        self,
        normal: Normal,
        age: float,
        parameter: Parameter,
        branch: Gaussian,
        repair: dict[int, float],
    ) -> dict[str, _Finding]:
        ratio, sd = parameter.ratio(branch.mean, branch.covariance)
        at_most, usual = ratio + _SURE * sd, normal.estimate
        size = f"{parameter.key} is at {ratio / usual:.0%} ± {sd / usual:.0%} of normal"
        if parameter.role == "heat_transfer":
            sudden = _SUDDEN < age < normal.last_seen + _SUDDEN or "cooling_lost" in self.events
            if at_most < (_SUDDEN_DROP if sudden else _COLLAPSED) * usual:
                repair[parameter.state] = usual
                return {"cooling_lost": _Finding(f"{size}; check the stirrer and the coolant flow")}
        if at_most >= _NOTABLE * normal.at_least:
            return {}
        confidence = NormalDist().cdf((_NOTABLE * normal.at_least - ratio) / max(sd, 1e-9))
        return {_EVENTS[parameter.role]: _Finding(f"{size}, {min(confidence, 0.999):.1%} sure")}


def _learn(
    normal: Normal,
    age: float,
    parameter: Parameter,
    branch: Gaussian,
    settled: tuple[Array, Array] | None,
) -> None:
    """`settled` are the moments over all branches, unless a fault has just begun."""
    if settled:
        ratio, sd = parameter.ratio(*settled)
        if ratio - _VERY_SURE * sd > normal.at_least:
            normal.at_least, normal.estimate = ratio - _VERY_SURE * sd, ratio
    ratio, sd = parameter.ratio(branch.mean, branch.covariance)
    if ratio + sd >= _NOTABLE * normal.estimate:
        normal.last_seen = age


def _sensor_faults(model: ReactorModel, branch: Gaussian) -> dict[str, _Finding]:
    off = [
        f"{tag} reads too {'high' if branch.mean[bias] > 0 else 'low'}"
        for tag, bias in model.faults.biases
        if branch.mean[bias] ** 2 > _VERY_SURE**2 * branch.covariance[bias, bias] > 0
    ]
    return {"sensor_drifts": _Finding("; ".join(off), _UNANIMITY)} if off else {}


def _jacket_faults(
    model: ReactorModel, branch: Gaussian, repair: dict[int, float]
) -> dict[str, _Finding]:
    """Also the heat that nothing explains, which like these has no value in the file."""
    faults, mean, found = model.faults, branch.mean, {}

    def least(state: int | None, deviations: float) -> float:
        if state is None:
            return 0.0
        return float(mean[state] - deviations * math.sqrt(max(branch.covariance[state, state], 0)))

    if least(faults.setpoint_offset, _SURE) > _OFF_RECIPE:
        found["off_recipe"] = _Finding(f"by {least(faults.setpoint_offset, 0):.0f} K")
    if faults.jacket_shortfall is not None and least(faults.jacket_shortfall, _SURE) > _OFF_RECIPE:
        excess = mean[faults.jacket_shortfall]
        found["off_recipe"] = _Finding(f"by {excess:.0f} K")
        found["cooling_lost"] = _Finding(f"the jacket runs {excess:.0f} K warmer than asked")
        repair[faults.jacket_shortfall] = 0.0
    if faults.valve is not None and mean[faults.valve] < _COLLAPSED:
        stuck = "the jacket does not follow its set point; check its valve"
        found["cooling_lost"] = _Finding(stuck, _UNANIMITY)
        repair[faults.valve] = 1.0
    if least(faults.unexplained_heat, _VERY_SURE) > 0:
        found["unexplained_heat"] = _Finding(f"{least(faults.unexplained_heat, 0) * 60:.2g} K/min")
    return found
