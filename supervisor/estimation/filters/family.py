"""The filters that a reactor file can name. Each is imported only when a file names it."""

from pkgutil import resolve_name

from supervisor.estimation.filters.protocol import Filter
from supervisor.model.state_space import StateSpace

_GAUSSIAN = {
    "ekf": "ekf:ExtendedKalmanFilter",
    "ukf": "extra.ukf:UnscentedKalmanFilter",
    "fuzzy": "extra.fuzzy:FuzzyKalmanFilter",
}
_SAMPLED = {"enkf": "extra.enkf:EnsembleKalmanFilter", "particle": "extra.particle:ParticleFilter"}
KINDS = (*_GAUSSIAN, *_SAMPLED)


def make_filter(kind: str, model: StateSpace, members: int | None = None, seed: int = 0) -> Filter:
    """`members` is the size of an ensemble or particle cloud; None takes the filter's default."""
    make = resolve_name(f"{__package__}.{(_GAUSSIAN | _SAMPLED)[kind]}")
    filter_: Filter = make(model, members, seed) if kind in _SAMPLED else make(model)
    return filter_
