"""The Modbus TCP client. It moves bytes, and `registers` gives them their meaning."""

import asyncio
import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusIOException
from pymodbus.pdu import ModbusPdu, PDUexception

from supervisor.config.gateway_addresses import BIT_AREAS, parse_register
from supervisor.config.gateway_plc import Access
from supervisor.edge.plc.driver import TIMEOUT, PlcError, Tag, Value, explain_network
from supervisor.edge.sockets import limit_lifetime

_LONGEST = 120  # registers in a request; the standard allows 125 to be read and 123 written
_WIDEST_GAP = 16  # unused registers that are read to save a request
_OF_THE_SPAN = (2, 3)  # refusals that a shorter request may not meet
_EXCEPTIONS = {
    1: "the device does not support this kind of request",
    2: "the device has no such address, or does not allow this use of it; addresses start at 0",
    3: "the device refuses this value or length",
    4: "the device has failed",
    6: "the device is busy",
    10: "the gateway has no path to this unit id; check gateway.device",
    11: "the device behind the gateway is silent; check gateway.device",
}


class _Place(NamedTuple):
    device: int
    area: str
    start: int
    end: int
    tag: Tag


_Span = tuple[_Place, ...]


@cache
def _place(tag: Tag) -> _Place:
    register = parse_register(tag.name)
    return _Place(tag.device, register.area, register.address, register.end, tag)


def _spans(tags: Iterable[Tag], gap: int) -> list[_Span]:
    """Neighbours that one request can cover. A value is never split between two."""
    spans: list[list[_Place]] = []
    for place in sorted(map(_place, tags)):
        span = spans[-1] if spans else None
        if (
            span
            and span[0][:2] == place[:2]
            and place.start <= span[-1].end + gap
            and place.end - span[0].start <= _LONGEST
        ):
            span.append(place)
        else:
            spans.append([place])
    return list(map(tuple, spans))


def _halves(span: _Span) -> tuple[_Span, _Span]:
    """Cut at the widest gap, which is the likeliest to hold an address that does not exist."""
    cut = max(
        range(1, len(span)),
        key=lambda n: (span[n].start - span[n - 1].end, -abs(2 * n - len(span))),
    )
    return span[:cut], span[cut:]


def _code(reply: ModbusPdu) -> int | None:
    """A refusal is returned, and not raised."""
    return reply.exception_code if isinstance(reply, PDUexception) else None


def _refusal(reply: ModbusPdu) -> str | None:
    if (code := _code(reply)) is None:
        return None
    return f"{_EXCEPTIONS.get(code, 'the device refuses the request')} (exception {code})"


class Client:
    def __init__(self, access: Access, _certificates: Path) -> None:
        assert access.url
        self._client = AsyncModbusTcpClient(
            access.url.host, port=access.url.port, timeout=TIMEOUT, retries=0, reconnect_delay=0
        )
        self._tags: frozenset[Tag] = frozenset()
        self._plan: list[_Span] = []

    async def open(self) -> None:
        if not await self._client.connect():
            raise PlcError("it cannot be reached; check the address, and that its server is on")
        transport: Any = self._client.ctx.transport
        limit_lifetime(transport.get_extra_info("socket"), TIMEOUT)

    async def close(self) -> None:
        self._client.close()
        await asyncio.sleep(0)  # the loop closes the socket

    def explain(self, error: Exception) -> str:
        if isinstance(error, ModbusIOException) and self._client.connected:
            return "it does not answer; if it never has, check gateway.device"
        lost = isinstance(error, ModbusIOException | ConnectionException)
        return explain_network(ConnectionError() if lost else error)

    @property
    def _connected(self) -> AsyncModbusTcpClient:
        """Left alone, the library would connect again, and send an old command."""
        if not self._client.connected:
            raise ConnectionError
        return self._client

    async def read(self, tags: frozenset[Tag], written: frozenset[Tag]) -> dict[Tag, Value]:
        if tags != self._tags:
            self._tags, self._plan = tags, _spans(tags, _WIDEST_GAP)
        values: dict[Tag, Value] = {}
        waiting, self._plan = self._plan, []
        while waiting:
            span = waiting.pop(0)
            start, count = span[0].start, max(place.end for place in span) - span[0].start
            reply = await self._read(span[0], count)
            if _code(reply) in _OF_THE_SPAN and len(span) > 1:
                waiting[:0] = _halves(span)
                continue
            self._plan.append(span)
            words: Sequence[int] = ()
            if not (fault := _refusal(reply)):
                words = reply.bits if span[0].area in BIT_AREAS else reply.registers
            if not fault and len(words) < count:
                fault = "the device's answer is too short"
            for place in span:
                own = words[place.start - start : place.end - start]
                values[place.tag] = Value(struct.pack(f">{len(own)}H", *own), fault)
        return values

    async def _read(self, first: _Place, count: int) -> ModbusPdu:
        client = self._connected
        request = {
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
        }[first.area]
        return await request(first.start, count=count, device_id=first.device)

    async def write(self, values: Mapping[Tag, Any]) -> dict[Tag, str | None]:
        """A refused request changes nothing, so its halves are tried, to find the tag at fault."""
        refusals: dict[Tag, str | None] = {}
        waiting = _spans(values, 0)
        while waiting:
            span = waiting.pop(0)
            reply = await self._write(span[0], b"".join(values[place.tag] for place in span))
            if _code(reply) in _OF_THE_SPAN and len(span) > 1:
                waiting[:0] = _halves(span)
            else:
                refusals |= {p.tag: _refusal(reply) for p in span}
        return refusals

    async def _write(self, first: _Place, data: bytes) -> ModbusPdu:
        client, words = self._connected, list(struct.unpack(f">{len(data) // 2}H", data))
        if first.area in BIT_AREAS:
            bits = list(map(bool, words))
            return await client.write_coils(first.start, bits, device_id=first.device)
        return await client.write_registers(first.start, words, device_id=first.device)
