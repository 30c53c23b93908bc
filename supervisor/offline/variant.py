"""A reactor with some of its sections replaced."""

from typing import Any

from supervisor.config import Reactor
from supervisor.config.timeline import lay_out


def variant(reactor: Reactor, **sections: Any) -> Reactor:
    """Unlike `model_copy`, this leaves behind what the original had derived and cached."""
    kept = {name: getattr(reactor, name) for name in Reactor.model_fields}
    return Reactor.model_construct(**kept | sections)


def with_faster_feeds(reactor: Reactor, factor: float) -> Reactor:
    """Every feed runs `factor` times as fast. Steps wait for their doses; a programme does not."""
    feeds = {
        name: feed.model_copy(update={"rate": feed.rate.times(factor)})
        for name, feed in reactor.whole_feeds.items()
    }
    owner = "controller" if reactor.controller else "jacket"
    if not (reactor.stages and reactor.setpoint):
        return variant(reactor, feeds=feeds)
    first, limit = reactor.setpoint.values[0], reactor.vessel.max_temperature
    programme, feeds, timed = lay_out(reactor.steps, feeds, first, limit)
    stages = (new._replace(limit=old.limit) for new, old in zip(timed, reactor.stages, strict=True))
    section = getattr(reactor, owner).model_copy(update={"setpoint": programme})
    return variant(reactor, feeds=feeds, stages=tuple(stages), **{owner: section})
