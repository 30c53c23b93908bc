"""Gives the bytes of a reactor's Modbus tags their meaning: type, scale and byte order."""

import math
from collections.abc import Iterable

from supervisor.config import Reactor
from supervisor.config.gateway_addresses import (
    NUMBER_FORMATS,
    Register,
    orders_that_give,
    pack,
    parse_register,
    reorder,
    unpack,
)
from supervisor.config.sensors import THERMOMETERS
from supervisor.edge.gateway.tag_types import TagType, integer
from supervisor.edge.payloads import BadMessage
from supervisor.edge.plc.driver import Value

_TINY = 1e-6  # no thermometer resolves so little, in any unit


def _tag_type(register: Register) -> TagType:
    name = register.type
    if name == "bit":
        return TagType(name, bool)
    if name.startswith("float"):
        return TagType(name, float)
    return integer(name, 16 * register.size, signed=not name.startswith("u"))


class Registers:
    def __init__(self, reactor: Reactor, tags: Iterable[str]) -> None:
        gateway = reactor.gateway
        self._order, self._constant = gateway.byte_order, gateway.constant
        self._registers = {tag: parse_register(tag) for tag in tags}
        self._thermometers = {
            tag
            for name, tag in gateway.tags.items()
            if reactor.sensors[name].measures in THERMOMETERS
        }

    def doubt(self, constant: Value) -> str | None:
        """Why the known constant does not prove the byte order."""
        assert self._constant and isinstance(constant.raw, bytes)
        tag, wanted = self._constant.tag, self._constant.value
        if constant.fault:
            return f"the constant {tag} cannot be read: {constant.fault}"
        orders = orders_that_give(wanted, register := self._registers[tag], constant.raw)
        if self._order in orders:
            return None
        found = unpack(register, constant.raw, self._order)
        remedy = (
            f"write 'byte_order: {orders[0]}'" if orders else "check its address and the device"
        )
        return f"the constant {tag} reads {found:g}, and not {wanted:g}; {remedy}"

    def decode(self, tag: str, value: Value) -> Value:
        register, data = self._registers[tag], value.raw
        assert isinstance(data, bytes)
        if value.fault:
            return value
        if register.type == "bit":
            return Value(int.from_bytes(data) >> (register.bit or 0) & 1)
        if register.type not in NUMBER_FORMATS:
            if register.type == "text_swapped":
                data = reorder(data, "BADC")
            return Value(data.partition(b"\0")[0].decode(errors="replace"))
        number = unpack(register, data, self._order)
        if tag in self._thermometers and register.type[0] == "f" and 0 < abs(number) < _TINY:
            return Value(fault=f"{number:g} is no temperature; check the address and the type")
        return Value(number)

    def encode(self, tag: str, value: float | bool) -> bytes:
        """Raises BadMessage."""
        register = self._registers[tag]
        if (register.scale, register.offset) != (1, 0):
            value = round((value - register.offset) / register.scale, 6)
        stored = _tag_type(register).fit(tag, value)
        if not math.isfinite(stored) or abs(stored) > 1e38:
            raise BadMessage(f"{tag}: {value:g} does not fit its type {register.type}")
        if register.type == "bit":
            return int(stored).to_bytes(2)
        return pack(register, stored, self._order)
