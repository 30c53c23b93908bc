"""How a file spells a PLC's server, a Modbus register and an OPC UA node."""

import base64
import math
import re
import struct
import uuid
from contextlib import suppress
from typing import Literal, NamedTuple, get_args
from urllib.parse import urlsplit

from supervisor.config.errors import suggest

OPC_UA, MODBUS = "opc.tcp", "modbus"
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]
BYTE_ORDERS: tuple[ByteOrder, ...] = get_args(ByteOrder)
NUMBER_FORMATS = {
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "float32": "f",
    "int64": "q",
    "uint64": "Q",
    "float64": "d",
}
"""By type, its letter in the module `struct`."""
BIT_AREAS, WRITABLE_AREAS = ("coil", "discrete"), ("coil", "holding")

_PORTS = {OPC_UA: 4840, MODBUS: 502}
_AREAS = ("holding", "input", *BIT_AREAS)
_ADDRESSES = 1 << 16
_LONGEST_TEXT = 240
_DECIMAL = r"\d+(?:\.\d+)?(?:e-?\d+)?"
_REGISTER = re.compile(
    r"(?P<area>[a-z]+):(?P<address>\d{1,6})(?:\.(?P<bit>\d\d?))?(?::(?P<type>\w+))?"
    rf"(?:\*(?P<scale>{_DECIMAL}))?(?P<offset>[-+]{_DECIMAL})?"
)
_TEXT = re.compile(r"text(\d{1,3})(_swapped)?")
_NODE = re.compile(r"(?:ns=(\d{1,5});|nsu=([^;]+);)?([isgb])=(.+)")


class Server(NamedTuple):
    scheme: str
    host: str
    port: int
    path: str = ""

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}{self.path}"


def parse_server(url: str) -> Server:
    """The URL may hold a password, so no message repeats it."""
    if "@" in url:
        raise ValueError("a login does not go in the URL; use 'username' and 'password_file'")
    with suppress(ValueError, KeyError):
        parts = urlsplit(url)
        host, usual_port, path = parts.hostname or "", _PORTS[parts.scheme], parts.path.rstrip("/")
        if host.encode("idna") and not (parts.query or (path and parts.scheme == MODBUS)):
            return Server(parts.scheme, host, parts.port or usual_port, path)
    raise ValueError("write the PLC's address like opc.tcp://plc1:4840 or modbus://plc1:502")


class Register(NamedTuple):
    """The value is the stored number times `scale`, plus `offset`."""

    area: str
    address: int
    type: str
    """A key of NUMBER_FORMATS, `bit`, `text` or `text_swapped`."""
    size: int = 1
    """The number of registers or bits that it takes up."""
    bit: int | None = None
    scale: float = 1.0
    offset: float = 0.0

    @property
    def end(self) -> int:
        return self.address + self.size

    @property
    def has_byte_order(self) -> bool:
        return self.type in NUMBER_FORMATS and self.size > 1


def parse_register(tag: str) -> Register:
    if not (match := _REGISTER.fullmatch(tag.replace(" ", "").lower())):
        example = "holding:0:float32, input:4:int16*0.1 or coil:2"
        raise ValueError(f"'{tag}' is no Modbus address; write like {example} (40001 is holding:0)")
    area, address, kind = match["area"], int(match["address"]), match["type"]
    if area not in _AREAS:
        raise ValueError(f"Modbus has no area '{area}'; {suggest(area, _AREAS)}")
    if area in BIT_AREAS or match["bit"]:
        register = Register(area, address, "bit", bit=int(match["bit"]) if match["bit"] else None)
        if kind not in (None, "bool") or (area in BIT_AREAS and match["bit"]):
            raise ValueError(f"'{tag}' is one bit, so it has no type; write like coil:2")
        if (register.bit or 0) > 15:
            raise ValueError("a register's bits are numbered from 0 to 15")
    else:
        register = Register(area, address, *_type_and_size(tag, kind))
    if register.end > _ADDRESSES:
        raise ValueError(f"'{tag}' ends beyond the last address, which is {_ADDRESSES - 1}")
    scale, offset = float(match["scale"] or 1), float(match["offset"] or 0)
    if (scale, offset) != (1, 0) and register.type not in NUMBER_FORMATS:
        raise ValueError(f"'{tag}' is no number, so it cannot be scaled")
    if not (0 < scale < math.inf and math.isfinite(offset)):
        raise ValueError(f"in '{tag}', the scale must be above zero, and both numbers finite")
    return register._replace(scale=scale, offset=offset)


def _type_and_size(tag: str, kind: str | None) -> tuple[str, int]:
    if kind in NUMBER_FORMATS:
        return kind, struct.calcsize(">" + NUMBER_FORMATS[kind]) // 2
    if text := _TEXT.fullmatch(kind or ""):
        if not 0 < int(text[1]) <= _LONGEST_TEXT or int(text[1]) % 2:
            raise ValueError(f"a text has an even number of characters, up to {_LONGEST_TEXT}")
        return "text" + (text[2] or ""), int(text[1]) // 2
    choices = suggest(kind or "", [*NUMBER_FORMATS, "text16", "text16_swapped"])
    raise ValueError(f"'{tag}' needs a type, like holding:0:float32; {choices}")


def reorder(data: bytes, order: ByteOrder) -> bytes:
    """Between big-endian bytes and those of the registers, in either direction."""
    words = [data[start : start + 2] for start in range(0, len(data), 2)]
    if order in ("CDAB", "DCBA"):
        words.reverse()
    return b"".join(word[::-1] if order in ("BADC", "DCBA") else word for word in words)


def unpack(register: Register, data: bytes, order: ByteOrder) -> float:
    """The scaled number in a register's bytes. Within one register the standard fixes the order."""
    data = reorder(data, order) if register.has_byte_order else data
    number: float = struct.unpack(">" + NUMBER_FORMATS[register.type], data)[0]
    if register.type == "float32":
        number = shortest_single(number)
    if (register.scale, register.offset) == (1, 0):
        return number
    return float(f"{number * register.scale + register.offset:.14g}")


def pack(register: Register, stored: float, order: ByteOrder) -> bytes:
    data = struct.pack(">" + NUMBER_FORMATS[register.type], stored)
    return reorder(data, order) if register.has_byte_order else data


def shortest_single(number: float) -> float:
    """The decimal that a 32-bit float stands for: 17.3, and not 17.299999237."""
    single = struct.pack("f", number)
    for digits in range(6, 9):
        with suppress(OverflowError):
            if struct.pack("f", short := float(f"{number:.{digits}g}")) == single:
                return short
    return number


def orders_that_give(value: float, register: Register, data: bytes) -> list[ByteOrder]:
    tolerance = 1e-6 if register.type.startswith("float") else 1e-12
    numbers = {order: unpack(register, data, order) for order in BYTE_ORDERS}
    return [o for o, number in numbers.items() if math.isclose(number, value, rel_tol=tolerance)]


class Node(NamedTuple):
    namespace: int | str
    """Its index or its URI."""
    identifier: int | str | uuid.UUID | bytes


def parse_node(tag: str) -> Node:
    if match := _NODE.fullmatch(tag):
        index, uri, kind, text = match.groups()
        with suppress(ValueError):
            identifier = _identifier(kind, text)
            if int(index or 0) < 1 << 16:
                return Node(uri or int(index or 0), identifier)
    example = '"ns=2;s=R630.TI101", "ns=2;i=1001" or "nsu=urn:plc1;s=TI101"'
    raise ValueError(f"'{tag}' is no OPC UA node; write like {example}")


def _identifier(kind: str, text: str) -> int | str | uuid.UUID | bytes:
    if kind == "i":
        if not 0 <= int(text) < 1 << 32:
            raise ValueError(text)
        return int(text)
    if kind == "g":
        return uuid.UUID(text)
    return base64.b64decode(text, validate=True) if kind == "b" else text


def places_of(server: Server, tag: str) -> list[object]:
    """What a tag takes up in its device, however it is spelt."""
    if server.scheme == OPC_UA:
        return [parse_node(tag)]
    register = parse_register(tag)
    return [(register.area, address) for address in range(register.address, register.end)]
