"""One model for each mechanism of a reactor."""

from collections import OrderedDict

from supervisor.config import Reactor
from supervisor.config.equipment import Tube
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.stirred import StirredVessel
from supervisor.model.tube_steady import choose_grid
from supervisor.model.tubular import TubularVessel

_MOST_CACHED = 32
_cache: OrderedDict[str, dict[str, ReactorModel]] = OrderedDict()


def build_models(reactor: Reactor) -> dict[str, ReactorModel]:
    """Models are immutable, so reactors that differ only in name and gateway share theirs."""
    fields = (name for name in Reactor.model_fields if name not in ("name", "gateway"))
    key = repr([getattr(reactor, name) for name in fields])
    if key not in _cache:
        _cache[key] = _build(reactor)
        if len(_cache) > _MOST_CACHED:
            _cache.popitem(last=False)
    return _cache[key]


def _build(reactor: Reactor) -> dict[str, ReactorModel]:
    mechanisms = reactor.models.items()
    if isinstance(reactor.vessel, Tube):
        grid = choose_grid(reactor)
        return {name: TubularVessel(reactor, m, grid).model() for name, m in mechanisms}
    return {name: StirredVessel(reactor, m).model() for name, m in mechanisms}
