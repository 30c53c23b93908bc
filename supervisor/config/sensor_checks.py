"""Checks the sensors against the other sections of a reactor file."""

from typing import TYPE_CHECKING

from supervisor.config.errors import KeyedError, suggest
from supervisor.config.sensors import ROLES

if TYPE_CHECKING:
    from supervisor.config.reactor import Reactor


def check_sensors(reactor: "Reactor") -> None:
    known = (*ROLES, *reactor.species)
    for tag, sensor in reactor.sensors.items():
        what, path = sensor.measures, ("sensors", tag, "measures")
        if what not in known:
            raise KeyedError(path, f"'{what}' is not known; {suggest(what, known)}")
        if what not in ROLES and not sensor.unit.measures("mol/L"):
            raise KeyedError(("sensors", tag, "unit"), f"{what} needs a unit like 'unit: mol/L'")
        if what.startswith("jacket_") and not reactor.jacket:
            raise KeyedError(path, "there is no jacket; add a 'jacket' section")
        if what == "feed_rate" and reactor.feed_of(tag) not in reactor.feeds:
            message = f"name its feed with 'feed: ...'; {suggest(sensor.feed or '', reactor.feeds)}"
            raise KeyedError(("sensors", tag, "feed"), message)
    telling = ("temperature", *(reactor.species if reactor.models else ()))
    if not any(sensor.measures in telling for sensor in reactor.sensors.values()):
        raise KeyedError(
            ("sensors",),
            "no sensor sees the batch; "
            "add like 'TI-101: {measures: temperature, unit: degC, noise: 0.1 K}'",
        )
