"""What the `gateway` section must have in common with the sensors."""

from collections.abc import Collection

from supervisor.config.errors import KeyedError, suggest
from supervisor.config.gateway import Gateway


def check_gateway(gateway: Gateway, sensors: Collection[str]) -> None:
    for sensor, tag in gateway.tags.items():
        place = ("gateway", "tags", sensor)
        if sensor not in sensors:
            cause = f"there is no sensor '{sensor}' (the sensor goes left, the gateway's tag right)"
            raise KeyedError(place, f"{cause}; {suggest(sensor, sensors)}")
        if tag in sensors and tag not in gateway.tags:
            raise KeyedError(place, f"'{tag}' is also the tag of the sensor of that name")
