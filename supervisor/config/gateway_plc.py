"""The keys of the `gateway` section that connect straight to a PLC."""

import struct
from collections.abc import Mapping
from itertools import permutations
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from supervisor.config import gateway_addresses as addresses
from supervisor.config.document import Document
from supervisor.config.errors import KeyedError, KeyPath
from supervisor.config.fields import Name, Period, Section
from supervisor.config.gateway_addresses import MODBUS, OPC_UA, ByteOrder, Register, Server
from supervisor.config.text import read_text

_POLLS = (0.01, 1.0)  # s. A slower one could miss another instance's heartbeat.
_ONLY_FOR = {
    OPC_UA: ("username", "password_file"),
    MODBUS: ("device", "byte_order", "constant"),
}


def _poll(seconds: float) -> float:
    if not _POLLS[0] <= seconds <= _POLLS[1]:
        raise ValueError("choose a time from 10 ms to 1 s")
    return seconds


def _absolute(path: str) -> str:
    if not path.startswith("/"):
        raise ValueError("write the whole path, like /etc/exoguard/secrets/plc1")
    return path


class Constant(Section):
    tag: Name
    """A number of two or four registers that never changes."""
    value: float
    """What it holds, like `1234.56`."""

    @model_validator(mode="after")
    def _shows_the_order(self) -> Self:
        try:
            register = addresses.parse_register(self.tag)
        except ValueError as error:
            raise KeyedError(("tag",), str(error)) from None
        if not register.has_byte_order:
            raise KeyedError(("tag",), "needs a number of 32 or 64 bits, like holding:0:float32")
        stored = (self.value - register.offset) / register.scale
        try:
            data = addresses.pack(
                register, stored if "float" in register.type else round(stored), "ABCD"
            )
        except (struct.error, OverflowError):
            data = bytes(2 * register.size)
        if addresses.orders_that_give(self.value, register, data) != ["ABCD"]:
            cause = f"as {register.type}, this does not tell the four byte orders apart"
            raise KeyedError(("value",), f"{cause}; choose a number like 1234.56 or 305419896")
        return self


class Access(Section):
    """What it takes to connect to a PLC."""

    url: Annotated[Server, PlainValidator(lambda u: addresses.parse_server(str(u)))] | None = None
    """Connects [straight to a PLC](../plc.md), like `opc.tcp://plc1:4840` or `modbus://plc1:502`.
    By default the readings come through the broker."""
    security: Literal["sign_and_encrypt", "sign", "none"] = "sign_and_encrypt"
    """For OPC UA. Unless it is `none`, the server's certificate is checked. Modbus has none."""
    username: Name | None = None
    """For OPC UA. By default the login is anonymous."""
    password_file: Annotated[Name, AfterValidator(_absolute)] | None = None
    """The path of a file that holds that user's password."""

    @model_validator(mode="after")
    def _suits_its_protocol(self) -> Self:
        given, scheme = self.model_fields_set, self.url.scheme if self.url else None
        for owner, keys in _ONLY_FOR.items():
            for key in given.intersection(keys) if scheme != owner else ():
                raise KeyedError((key,), f"needs a 'url' that begins with {owner}://")
        if scheme == MODBUS and "security" in given and self.security != "none":
            raise KeyedError(("security",), "Modbus TCP has no security; write 'none'")
        if bool(self.username) != bool(self.password_file):
            key = "username" if self.username else "password_file"
            raise KeyedError((key,), "a login needs both 'username' and 'password_file'")
        if self.username and self.security != "sign_and_encrypt":
            cause = "without encryption the password could be read on the network"
            raise KeyedError(("security",), f"{cause}; remove this key, or the login")
        return self


class _OnlyAccess(Section):
    gateway: Access


def load_opc_ua_access(path: Path) -> Access:
    """From a reactor file that may be unfinished in every other respect. Raises InputError."""
    document = Document(read_text(path), str(path))
    section = document.data.get("gateway")
    keys = section.keys() & Access.model_fields.keys() if isinstance(section, dict) else ()
    document.data = {"gateway": {key: document.data["gateway"][key] for key in keys}}
    access = document.validate(_OnlyAccess).gateway
    if not access.url or access.url.scheme != OPC_UA:
        cause = "only an OPC UA server can list its tags"
        raise document.error(("gateway", "url"), f"{cause}; write like 'url: opc.tcp://plc1:4840'")
    return access


class Plc(Access):
    poll: Annotated[Period, AfterValidator(_poll)] = 1.0
    """How often a PLC is read, from 10 ms to 1 s."""
    device: Annotated[int, Field(ge=0, le=255)] = 1
    """The Modbus unit id."""
    byte_order: ByteOrder = "ABCD"
    """The byte order of Modbus numbers that take several registers. A is the most significant
    byte."""
    constant: Constant | None = None
    """A known number in the PLC, which proves the byte order at every read. It is required with
    any Modbus number of 32 or 64 bits."""
    quality: dict[Name, Name] = Field(default_factory=dict)
    """For each sensor, a tag of the PLC that is true while its reading is good."""
    clock: Name | None = None
    """A tag with the PLC's time in Unix seconds. By default this machine's clock is used."""
    simulated: Name | None = None
    """A tag that is true while the PLC's inputs come from a simulator. Only `--drill` then uses
    them, and it refuses the PLC otherwise."""

    def check_addresses(self, read: Mapping[KeyPath, str], written: Mapping[KeyPath, str]) -> None:
        """Both are tags by their places in the section."""
        assert self.url
        registers = {}
        for place, tag in {**read, **written}.items():
            try:
                if self.url.scheme == MODBUS:
                    registers[place] = addresses.parse_register(tag)
                else:
                    addresses.parse_node(tag)
            except ValueError as error:
                raise KeyedError(place, str(error)) from None
        for place in written if registers else ():
            _check_writable(place, registers[place])
        for (place, one), (other_place, other) in permutations(registers.items(), 2):
            overlaps = one.area == other.area and one.address <= other.address < one.end
            mirrors = "read_back" in (place[0], other_place[0])
            shares = one[:4] == other[:4] or "bit" in (one.type, other.type)
            if overlaps and not (shares and (mirrors or not {place, other_place} & set(written))):
                cause = f"it overlaps {'.'.join(map(str, place))}"
                raise KeyedError(other_place, f"{cause}, which takes {one.size} address(es)")
        for place, register in registers.items() if not self.constant else ():
            if register.has_byte_order:
                cause = "with a wrong byte order this would read as about zero"
                remedy = "'constant: {tag: holding:100:float32, value: 1234.56}'"
                raise KeyedError(place, f"{cause}; name a known number in the PLC, like {remedy}")


def _check_writable(place: KeyPath, register: Register) -> None:
    if register.area not in addresses.WRITABLE_AREAS or register.bit is not None:
        raise KeyedError(place, "only a coil or a whole holding register can be written")
    if register.type.startswith("text"):
        raise KeyedError(place, "a command is no text; choose a type of number")
    if place[-1] != "jacket_setpoint" and (register.scale, register.offset) != (1, 0):
        raise KeyedError(place, "of the written tags, only the set point can be scaled")
