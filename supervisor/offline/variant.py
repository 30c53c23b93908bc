"""A reactor with some of its sections replaced."""

from typing import Any

from supervisor.config import Reactor


def variant(reactor: Reactor, **sections: Any) -> Reactor:
    """Unlike `model_copy`, this leaves behind what the original had derived and cached."""
    kept = {name: getattr(reactor, name) for name in Reactor.model_fields}
    return Reactor.model_construct(**kept | sections)
