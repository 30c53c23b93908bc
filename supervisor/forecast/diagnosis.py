"""Names the faults that the fitted parameters point to, with their size and confidence."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from statistics import NormalDist

from supervisor import tuning
from supervisor.estimation.hypotheses import Gaussian, merged
from supervisor.event import Event, Name
from supervisor.model.faults import REPAIRED, SUDDEN_LOSSES
from supervisor.model.names import key_words, mode_words
from supervisor.model.reactor_model import Parameter, ReactorModel
from supervisor.text import Words, text

_NAMES: dict[str, Name] = {
    "heat_transfer": "heat_transfer_fouled",
    "activity": "catalyst_activity_lost",
    "flow": "flow_blocked",
}


@dataclass
class Normal:
    """A parameter at its best in this batch, as a multiple of the file's value."""

    at_least: float
    estimate: float = 1.0

    def learn(self, ratio: float, sd: float) -> None:
        if ratio - tuning.VERY_SURE * sd > self.at_least:
            self.at_least, self.estimate = ratio - tuning.VERY_SURE * sd, ratio


@dataclass
class Diagnosis:
    normals: dict[str, Normal] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    repair: dict[int, float] = field(default_factory=dict)
    """While heat transfer is lost, the states as they would be with it back."""

    def update(
        self,
        now: float,
        name: str,
        model: ReactorModel,
        hypotheses: Sequence[Gaussian],
        heating: float,
    ) -> None:
        """`name` is the leading mechanism's. `heating` is the jacket's, in K/s."""
        reaction_time, leader = model.faults.reaction_time, hypotheses[0]
        settled = not leader.onsets or now - leader.onsets[-1] > tuning.SETTLING * reaction_time
        watched = [(p, self._normal(name, model, p)) for p in model.parameters if p.role in _NAMES]
        moments = merged(hypotheses)
        for parameter, normal in watched if settled else ():
            normal.learn(*parameter.ratio(*moments))
        votes: Counter[Name] = Counter()
        details: dict[Name, Words] = {}
        for hypothesis in hypotheses:
            found = _of_states(model, hypothesis, heating)
            for parameter, normal in watched:
                found |= self._judge(normal, parameter, hypothesis)
            details = found | details
            votes.update(dict.fromkeys(found, hypothesis.weight))
        self.events = [
            Event(event, text("{}{}", detail, _rival(hypotheses, votes[event])))
            for event, detail in details.items()
            if votes[event] >= (tuning.UNANIMITY if event == "sensor_drifts" else tuning.MAJORITY)
        ]
        left = {
            p.state: (p.ratio(leader.mean, leader.covariance)[0] / normal.estimate, normal.estimate)
            for p, normal in watched
            if p.role == "heat_transfer"
        }
        collapsed = any(share < tuning.COLLAPSED for share, _ in left.values())
        # A deadline for lost cooling cannot wait until the loss is certain.
        lost = collapsed or self._cooling_lost
        self.repair = {state: usual for state, (share, usual) in left.items() if lost and share < 1}

    @property
    def _cooling_lost(self) -> bool:
        return any(event.name == "cooling_lost" for event in self.events)

    def _normal(self, name: str, model: ReactorModel, parameter: Parameter) -> Normal:
        # The vessel is the same whichever mechanism leads; a rate constant is not.
        key = f"{name}/{parameter.key}" if parameter.role == "activity" else parameter.key
        if key not in self.normals:
            # A plant that is off the file's value by no more than the file allows has no fault.
            prior_sd = parameter.ratio(model.space.mean, model.space.covariance)[1]
            self.normals[key] = Normal(math.exp(-tuning.VERY_SURE * prior_sd))
        return self.normals[key]

    def _judge(
        self, normal: Normal, parameter: Parameter, hypothesis: Gaussian
    ) -> dict[Name, Words]:
        ratio, sd = parameter.ratio(hypothesis.mean, hypothesis.covariance)
        at_most, usual = ratio + tuning.SURE * sd, normal.estimate
        size = f"{key_words(parameter.key)} is at {ratio / usual:.0%} ± {sd / usual:.0%} of normal"
        if parameter.role == "heat_transfer":
            since_repair = takewhile(lambda mode: mode != REPAIRED, reversed(hypothesis.modes))
            sudden = SUDDEN_LOSSES.intersection(since_repair)
            lost_under = tuning.SUDDEN_LOSS if sudden else tuning.COLLAPSED
            if ratio + tuning.VERY_SURE * sd < lost_under * usual:  # it stops a dose
                return {"cooling_lost": f"{size}; check the stirrer and the coolant flow"}
        if at_most >= tuning.NOTABLE_LOSS * normal.at_least:
            return {}
        confidence = NormalDist().cdf(
            (tuning.NOTABLE_LOSS * normal.at_least - ratio) / max(sd, 1e-9)
        )
        return {_NAMES[parameter.role]: f"{size}, {min(confidence, 0.999):.1%} sure"}


def _rival(hypotheses: Sequence[Gaussian], support: float) -> str:
    """Words for another explanation that the readings leave open."""
    latest = hypotheses[0].modes[-1:]
    others = [h.modes[-1] for h in hypotheses if h.modes and h.modes[-1:] != latest]
    return (
        f"; the readings also fit {mode_words(others[0])}"
        if others and support < 1 - tuning.RIVAL
        else ""
    )


def _of_states(model: ReactorModel, hypothesis: Gaussian, heating: float) -> dict[Name, Words]:
    """The faults that have no value in the file."""
    places, mean = model.places, hypothesis.mean
    sd = abs(hypothesis.covariance.diagonal()) ** 0.5
    found: dict[Name, Words] = {}
    offset, heat = places.setpoint_offset, places.unexplained_heat
    if offset is not None and mean[offset] - tuning.SURE * sd[offset] > tuning.ON_RECIPE:
        found["off_recipe"] = text("by {:.0f K}", mean.item(offset))
    if heat is not None and mean[heat] > tuning.VERY_SURE * sd[heat]:
        found["unexplained_heat"] = text("{:.2g K}/min", 60 * mean.item(heat))
    # Under a hot jacket, some stray heat cannot be told from a better heat transfer.
    stray, usual = places.stray_heat, 10 * tuning.STRAY_HEAT + tuning.UA_OVER_BATCH * heating
    if stray is not None and mean[stray] - tuning.VERY_SURE * sd[stray] > usual:
        found["no_model_fits"] = text(
            "{:.2g K}/min of heat are in none of them", 60 * mean.item(stray)
        )
    gas = places.head.unexplained_gas
    if gas is not None and mean[gas] > tuning.VERY_SURE * sd[gas]:
        found["unexplained_gas"] = "the pressure rises faster than warmth and filling account for"
    for k in places.gassing:
        if (
            mean[k] - tuning.SURE * sd[k]
            > tuning.VERY_SURE * model.space.covariance[k, k] ** 0.5 + tuning.RATE_CHANGE
        ):
            found["unexplained_gas"] = f"it forms {math.exp(mean[k]):.0f} times as fast as filed"
    if (boiling := places.head.boiling) and boiling.condenser is not None:
        over = mean[places.temperature] - boiling.filed - mean[boiling.offset]
        if (over := over - mean[boiling.vented]) > tuning.OVERLOADED:
            found["condenser_overloaded"] = text(
                "the batch is {:.1f K} over its boiling point", float(over)
            )
    if drifting := [
        f"{tag} reads too {'high' if mean[bias] > 0 else 'low'}"
        for tag, (bias, _) in places.drifts.items()
        if abs(mean[bias]) > tuning.VERY_SURE * sd[bias] > 0
    ]:
        found["sensor_drifts"] = "; ".join(drifting)
    return found
