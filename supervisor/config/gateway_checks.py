"""What the `gateway` section must have in common with the sensors."""

from collections.abc import Mapping

from supervisor.config.errors import KeyedError, listed, suggest
from supervisor.config.gateway import Gateway
from supervisor.config.sensors import Sensor


def check_gateway(gateway: Gateway, sensors: Mapping[str, Sensor], closed_loop: bool) -> None:
    for key in ("sources", "quality"):
        for sensor in getattr(gateway, key):
            if sensor not in sensors:
                cause = f"there is no sensor '{sensor}'; {suggest(sensor, sensors)}"
                raise KeyedError(("gateway", key, sensor), cause)
    for sensor, tag in gateway.tags.items():
        place = ("gateway", "tags", sensor)
        if sensor not in sensors:
            cause = f"there is no sensor '{sensor}' (the sensor goes left, the gateway's tag right)"
            raise KeyedError(place, f"{cause}; {suggest(sensor, sensors)}")
        same_source = gateway.source_of(sensor) == gateway.source_of(tag)
        if tag in sensors and tag not in gateway.tags and same_source:
            raise KeyedError(place, f"'{tag}' is also the tag of the sensor of that name")
    if gateway.url:
        _check_plc(gateway, sensors, closed_loop)


def _check_plc(gateway: Gateway, sensors: Mapping[str, Sensor], closed_loop: bool) -> None:
    untagged = [n for n, s in sensors.items() if n not in gateway.tags and not s.laboratory]
    if untagged:
        raise KeyedError(("gateway", "tags"), f"add the PLC's address of {listed(untagged)}")
    if closed_loop and not (gateway.write and gateway.write.heartbeat):
        cause = "in closed loop the commands go to the PLC, which must see that they are fresh"
        raise KeyedError(("gateway", "write"), f"{cause}; name their tags, with a 'heartbeat'")
