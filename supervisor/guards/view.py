"""What the guards and the release rule know of the batch at one step. All is in SI."""

from typing import NamedTuple


class BatchView(NamedTuple):
    time: float
    temperature: float | None
    """The hottest working thermometer. None while the supervisor is blind."""
    noise: float
    """The most by which noise moves that reading."""
    jacket: float | None
    """Measured, or else the jacket's set point in force."""
    jacket_rate: float
    rate: float
    self_heating: float
    """These three are in K/s, as `Trend` gives them."""
    speeds_up: bool
    setpoint: float | None
    """What the recipe asks for at this point of the batch. None if the file has no recipe."""
    filed: float | None
    """The same, without what an operator may have added."""
    allowance: float
    """Kelvin by which a good batch runs above `setpoint`. Infinite if the file does not tell."""
    warmest_ahead: float
    """The highest set point that the heat in the vessel could meet if it were handed back."""
    heat_left: float
    """As an adiabatic rise in K."""
    dosing: bool
    feed_remains: bool

    def heat_reaches(self, target: float) -> bool:
        """Whether the heat that is left could take the batch to `target`, without any cooling."""
        return max(self.temperature or 0.0, self.warmest_ahead) + self.heat_left >= target
