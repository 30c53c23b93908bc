"""The DCS's temperature cascade: batch controller, low select, jacket controller and valve."""

import math

from plant_sim.plant.conditions import Conditions
from supervisor.config import Reactor


class Cascade:
    """The valve's position is expressed as the temperature that it supplies to the jacket."""

    def __init__(self, reactor: Reactor, stiction: float, jacket: float) -> None:
        """`jacket` is the initial temperature of the jacket."""
        given, controller, batch = reactor.jacket, reactor.controller, reactor.vessel.temperature
        assert batch
        self._min, self._max = (given.min, given.max) if given else (jacket, jacket)
        self._lag = given.time_constant.value if given else 0.0
        self._gain = controller.gain if controller else 0.0
        self._integral_time = controller.integral_time if controller else math.inf
        self.integral = jacket - batch.value if controller and given and given.temperature else 0.0
        """The batch controller's integral term, in K."""
        self._stiction, self._jacket_integral = stiction, jacket
        self._valve = math.nan

    def demand(self, setpoint: float, batch: float) -> float:
        """The jacket set point that the recipe asks for."""
        output = setpoint + self._gain * (setpoint - batch) + self.integral
        return self._min if output < self._min else self._max if output > self._max else output

    def integral_slope(self, setpoint: float, selected: float) -> float:
        """The integral term tracks the output of the low select, which prevents windup."""
        return (selected - setpoint - self.integral) / self._integral_time

    def supply(self, output: float, conditions: Conditions) -> float:
        """Move the valve to `output` if it is free, and return the jacket's supply temperature."""
        # In Stenman's model, a valve stays until the output has moved by its stiction.
        sticks = abs(output - self._valve) < self._stiction and self._min < output < self._max
        if not (sticks or conditions.jacket_stuck) or math.isnan(self._valve):
            self._valve = output
        supply = self._valve + conditions.jacket_excess
        return supply if supply > conditions.coldest_supply else conditions.coldest_supply

    def scan(
        self,
        span: float,
        setpoint: float,
        selected: float,
        jacket: float | None,
        conditions: Conditions,
    ) -> float:
        """Execute both controllers once, and return the supply temperature for the next `span`.

        `selected` is the lower of the recipe's and the supervisor's jacket set points. Without
        the `jacket`'s temperature it goes straight to the valve.
        """
        error = selected - setpoint - self.integral
        self.integral += error * span / max(self._integral_time, span)
        if self._stiction and jacket is not None:
            return self.supply(self._jacket_controller(span, selected - jacket), conditions)
        return self.supply(selected, conditions)

    def _jacket_controller(self, span: float, error: float) -> float:
        """A PI controller with unit gain, whose integral time is the jacket's time constant.

        If the valve is free, the closed loop has that same time constant.
        """
        output = min(max(error + self._jacket_integral, self._min), self._max)
        self._jacket_integral -= (output - self._jacket_integral) * math.expm1(-span / self._lag)
        return output
