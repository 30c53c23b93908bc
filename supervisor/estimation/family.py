"""The filters that a reactor file can name."""

from supervisor.estimation.ekf import ExtendedKalmanFilter
from supervisor.estimation.protocol import Filter
from supervisor.model.state_space import StateSpace


def make_filter(kind: str, model: StateSpace, members: int | None = None, seed: int = 0) -> Filter:
    """`members` is the size of an ensemble or particle cloud; None takes the filter's default."""
    return {"ekf": ExtendedKalmanFilter}[kind](model)
