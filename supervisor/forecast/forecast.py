"""What the forecaster hands to the policy, the arbiter and the status. Everything is in SI."""

from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

from policies import Lookahead
from supervisor.event import Event
from supervisor.forecast.curves import Curves, curves
from supervisor.forecast.outlook import Figures, Outlook


class Fitted(NamedTuple):
    value: float
    sd: float


class Cycle(NamedTuple):
    """One run of the forecast, with the fields that `Situation` explains."""

    time: float
    lookahead: Lookahead
    diverging: bool
    armed: bool
    wait: float
    patience: float = 0.0
    overfed: bool = False
    hold_under: float | None = None
    first_limit: str = "temperature"


class Forecast(NamedTuple):
    events: Sequence[Event]
    figures: Figures | None
    """Their times count from now. None if the forecast has failed."""
    parameters: Mapping[str, Mapping[str, Fitted]]
    heat_left: float | None
    """As an adiabatic rise. A pressure counts as the temperature that is as near to its limit."""
    ua_left: float | None
    """W/K, once heat transfer has been lost."""
    rise_predicted: bool
    """The models fit, and they foresaw the present temperature and a harmless peak."""
    safe_continuous_feed: bool
    cycle: Cycle | None
    """The newest. There is none just after a restore from a snapshot."""
    is_new: bool
    """That cycle was run in this step."""
    source: Cycle | None = None
    """The cycle that `figures` come from, since not every cycle renews them."""

    def curves(self, span: float, horizon: float) -> Generator[None, None, Curves]:
        """The temperatures of the next `span` seconds, or until a plausible runaway.

        They go with `figures`. It yields after each short run. Call it between steps and in their
        thread. It raises ArithmeticError if the model cannot be integrated.
        """
        assert self.source and isinstance(self.source.lookahead, Outlook)
        return curves(self.source.lookahead, self.source.time, span, horizon)
