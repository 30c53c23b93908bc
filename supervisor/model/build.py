"""One model for each mechanism of a reactor."""

from collections import OrderedDict

from supervisor.config import Reactor
from supervisor.model.reactor_model import ReactorModel
from supervisor.model.stirred import StirredVessel

_MOST_CACHED = 32
_cache: OrderedDict[str, dict[str, ReactorModel]] = OrderedDict()


def build_models(reactor: Reactor) -> dict[str, ReactorModel]:
    """Models are immutable, so reactors that differ only in name and gateway share theirs."""
    fields = (name for name in Reactor.model_fields if name not in ("name", "gateway"))
    key = repr([getattr(reactor, name) for name in fields])
    if key not in _cache:
        _cache[key] = {
            name: StirredVessel(reactor, mechanism).model()
            for name, mechanism in reactor.models.items()
        }
        if len(_cache) > _MOST_CACHED:
            _cache.popitem(last=False)
    return _cache[key]
