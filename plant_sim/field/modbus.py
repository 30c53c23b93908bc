"""Serves a process image over Modbus TCP, for any unit id, as holding and input registers alike."""

import logging
import struct
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from plant_sim.field.image import Image, Point, Value

_FIRST_OUTPUT = 1000
_WIDTHS = {float: 2, bool: 1, str: 20}
_TYPES = {float: "float32", bool: "0 or 1", str: "40 bytes of UTF-8"}
_REGISTER_FUNCTIONS = (3, 4, 6, 16, 23)

NOTE = (
    "Addresses are registers, counted from 0. The high byte and the high word come first. "
    "The register after each input is its status: 0 for good, and 1 for bad."
)


def registers_of(image: Image) -> dict[str, range]:
    free, places = {False: 0, True: _FIRST_OUTPUT}, {}
    for name, point in image.points.items():
        start, width = free[point.output], _WIDTHS[point.kind]
        places[name] = range(start, start + width)
        free[point.output] += width + (not point.output)
    return places


def addresses(image: Image) -> dict[str, tuple[str, str]]:
    """Each point's address and type, in words."""
    places = registers_of(image)
    return {name: (str(places[name][0]), _TYPES[p.kind]) for name, p in image.points.items()}


def encoded(point: Point, value: Value) -> list[int]:
    width = _WIDTHS[point.kind]
    if point.kind is bool:
        return [int(value)]
    data = struct.pack(f"{2 * width}s", value.encode()) if isinstance(value, str) else None
    return list(struct.unpack(f">{width}H", data or struct.pack(">f", value)))


def decoded(point: Point, words: list[int]) -> Value:
    data = struct.pack(f">{len(words)}H", *words)
    if point.kind is str:
        return data.partition(b"\0")[0].decode(errors="replace")
    return bool(words[0]) if point.kind is bool else float(struct.unpack(">f", data)[0])


class _Registers:
    def __init__(self, image: Image) -> None:
        self._image, self.places = image, registers_of(image)

    async def access(
        self,
        function: int,
        _first: int,
        address: int,
        count: int,
        registers: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if function not in _REGISTER_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if written:
            return self._write(range(address, address + count), [int(word) for word in written])
        for name, (value, good) in self._image.inputs.copy().items():
            place, words = self.places[name], encoded(self._image.points[name], value)
            registers[place.start : place.stop + 1] = [*words, int(not good)]
        return None

    def _write(self, span: range, words: list[int]) -> ExcCodes | None:
        """It must cover whole outputs, since half a float is another number."""
        image = self._image
        hit = {n: p for n, p in self.places.items() if p.start < span.stop and span.start < p.stop}
        if [address for place in hit.values() for address in place] != list(span):
            for name in hit:
                image.refusals[name] = "write whole values, and only the listed registers"
            return ExcCodes.ILLEGAL_ADDRESS
        if not all(image.points[name].output for name in hit):
            return ExcCodes.ILLEGAL_ADDRESS
        taken = [
            image.write(name, decoded(image.points[name], [words[a - span.start] for a in place]))
            for name, place in hit.items()
        ]
        return None if all(taken) else ExcCodes.ILLEGAL_VALUE


@asynccontextmanager
async def serving(image: Image, host: str, port: int) -> AsyncIterator[None]:
    """Raises OSError if it cannot listen."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    registers = _Registers(image)
    size = max(place.stop for place in registers.places.values()) + 1
    block = SimData(0, count=size, values=0, datatype=DataType.REGISTERS)

    def count(connected: bool) -> None:
        image.clients += 1 if connected else -1

    device = SimDevice(0, simdata=[block], action=registers.access)
    server = ModbusTcpServer(device, address=(host, port), trace_connect=count)
    try:
        await server.serve_forever(background=True)
    except RuntimeError:
        raise OSError(
            "the port is taken or reserved, or the address is not this machine's"
        ) from None
    try:
        yield
    finally:
        await server.shutdown()
