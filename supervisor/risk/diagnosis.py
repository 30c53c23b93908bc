"""Names the faults that the fitted parameters point to, with their size and confidence."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

from supervisor.model.reactor_model import Parameter, ReactorModel
from supervisor.model.state_space import Array

_SURE = 2.0  # deviations
_VERY_SURE = 3.0
_NOTABLE = 0.9  # of the healthy value
_COLLAPSED = 0.5
_NEXT_TO_NOTHING = 0.3  # of the file's value
_WARM_JACKET = 5.0  # K
_EVENTS = {
    "heat_transfer": "heat_transfer_fouled",
    "activity": "catalyst_activity_lost",
    "flow": "flow_blocked",
}


@dataclass
class Diagnosis:
    """Compares each parameter with the best that it has surely been during this batch."""

    healthy: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Mechanism and key -> (what it surely was at least, its estimate then), over the nominal."""
    events: dict[str, str] = field(default_factory=dict)
    repair: dict[int, float] = field(default_factory=dict)
    """While cooling is lost, the states as they would be with it back."""

    def update(
        self, name: str, model: ReactorModel, mean: Array, covariance: Array, uncontrolled: bool
    ) -> None:
        """`uncontrolled`: neither a controller nor an override stands between recipe and jacket."""
        self.events, self.repair = {}, {}
        for parameter in model.parameters:
            if parameter.role != "other":
                self._judge(name, parameter, model, *parameter.ratio(mean, covariance))
        faults = model.faults
        if faults.jacket_shortfall is not None and faults.setpoint_offset is not None:
            parts = [faults.jacket_shortfall, *([faults.setpoint_offset] if uncontrolled else [])]
            excess, variance = mean[parts].sum(), covariance[parts][:, parts].sum()
            if excess - _SURE * math.sqrt(max(variance, 0)) > _WARM_JACKET:
                self.events["cooling_lost"] = f"the jacket runs {excess:.0f} K warmer than asked"
                self.repair[faults.jacket_shortfall] = 0.0
        if (heat := faults.unexplained_heat) is not None and mean[heat] > 0:
            sd = math.sqrt(max(covariance[heat, heat], 1e-30))
            if mean[heat] > _VERY_SURE * sd:
                self.events["unexplained_heat"] = f"{mean[heat] * 60:.2g} K/min"

    def _judge(
        self, name: str, parameter: Parameter, model: ReactorModel, ratio: float, sd: float
    ) -> None:
        # The vessel is the same whichever mechanism leads; a rate constant is not.
        key = f"{name}/{parameter.key}" if parameter.role == "activity" else parameter.key
        # A plant that is off the file's value by no more than the file allows has no fault.
        prior_sd = parameter.ratio(model.space.mean, model.space.covariance)[1]
        at_least = math.exp(-_VERY_SURE * prior_sd)
        surely, healthy = self.healthy.get(key, (at_least, 1.0))
        if ratio - _VERY_SURE * sd > surely:
            surely, healthy = self.healthy[key] = (ratio - _VERY_SURE * sd, ratio)
        at_most = ratio + _SURE * sd
        size = f"{parameter.key} is at {ratio / healthy:.0%} ± {sd / healthy:.0%} of normal"
        collapsed = at_most < max(_COLLAPSED * surely, _NEXT_TO_NOTHING)
        if parameter.role == "heat_transfer" and collapsed:
            self.events["cooling_lost"] = f"{size}; check the stirrer and the coolant flow"
            self.repair[parameter.state] = healthy
        elif at_most < _NOTABLE * surely:
            confidence = NormalDist().cdf((_NOTABLE * surely - ratio) / max(sd, 1e-9))
            self.events[_EVENTS[parameter.role]] = f"{size}, {min(confidence, 0.999):.1%} sure"
