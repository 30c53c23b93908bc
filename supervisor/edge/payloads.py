"""Reads the parts of an untrusted payload: JSON within limits, numbers and time stamps."""

import math
import re
import reprlib
from contextlib import suppress
from datetime import UTC, datetime
from itertools import accumulate
from typing import Any

from pydantic_core import from_json

from supervisor.signals.readings import as_label, untyped_label

LARGEST_PAYLOAD = 1 << 20
DEEPEST_PAYLOAD = 16
_STRINGS = re.compile(rb'"[^"\\]*(?:\\.[^"\\]*)*"')
# The closing quote is optional, or each quote in an unclosed string would begin a new search.
_STRING_OR_NOT_FINITE = re.compile(
    r'("[^"\\]*(?:\\.[^"\\]*)*"?)|[-+]?\b(?:nan|inf|infinity)\b', re.IGNORECASE
)
_EXCERPT = 300  # bytes
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_LAST_SECOND = 1e11  # the year 5138: a larger stamp counts in a finer unit
_SWITCH_WORDS = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}


class BadMessage(ValueError):
    """A message, or a part of one, that cannot be used."""


def quoted(raw: object) -> str:
    """Someone else's data, short and printable."""
    return reprlib.repr(raw)


def excerpt(payload: bytes) -> str:
    """The start of a payload, printable."""
    text = payload[:_EXCERPT].decode(errors="backslashreplace")
    printable = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return printable + "..." * (len(payload) > _EXCERPT)


def _repaired(payload: bytes) -> str:
    """Firmware prints a failed float as `nan` or `inf`, and a degree sign in Latin-1."""
    text = payload.decode(errors="replace")
    return _STRING_OR_NOT_FINITE.sub(lambda match: match[1] or "NaN", text)


def read_json(payload: bytes) -> Any:
    payload = payload.removeprefix(b"\xef\xbb\xbf")
    try:
        data = from_json(payload)
    except ValueError:
        try:
            data = from_json(_repaired(payload))
        except ValueError as error:
            raise BadMessage(f"not JSON: {error}") from None
    if payload.count(b"{") + payload.count(b"[") > DEEPEST_PAYLOAD:
        brackets = _STRINGS.sub(b"", payload).translate(None, _NOT_BRACKETS)
        depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
        if max(depths, default=0) > DEEPEST_PAYLOAD:
            raise BadMessage(f"nested more than {DEEPEST_PAYLOAD} deep")
    return data


def read_bare(payload: bytes, label: bool = False) -> Any:
    """JSON, or else short text such as `+47.3` or `ON`.

    A `label` is JSON only as a string, an object or null, so that a batch id like 12E4 stays text.
    """
    if label:
        text = payload.decode("utf-8-sig", errors="replace").strip()
        if text != "null" and not text.startswith(('"', "{")):
            return untyped_label(text)
    try:
        return read_json(payload)
    except BadMessage:
        if len(payload) > 64 or payload.lstrip().startswith((b"{", b"[")):
            raise
        return payload.decode(errors="replace")


def as_object(raw: object, what: str = "the payload") -> dict[str, Any]:
    if not isinstance(raw, dict):
        raise BadMessage(f"{what} must be a JSON object, not {quoted(raw)}")
    return raw


def as_objects(raw: object, what: str) -> list[dict[str, Any]]:
    if not isinstance(raw, list):
        raise BadMessage(f"{what} must be a JSON list, not {quoted(raw)}")
    return [as_object(entry, f"an entry of {what}") for entry in raw]


def read_number(raw: object, switch: bool = False) -> float:
    """A finite number. Only a switch may be true or false."""
    if switch and isinstance(raw, bool | str) and str(raw).strip().lower() in _SWITCH_WORDS:
        return _SWITCH_WORDS[str(raw).strip().lower()]
    if isinstance(raw, float | int | str) and not isinstance(raw, bool):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := float(raw)):
                return number
    raise BadMessage(f"{quoted(raw)} is not a finite number")


def read_label(raw: object) -> str:
    """A recipe, a phase or a batch id."""
    if isinstance(raw, bool) or (label := as_label(raw)) is None:
        raise BadMessage(f"{quoted(raw)} is neither text nor a finite number")
    return label


def read_stamp(raw: object, per_second: float = 1.0, default: float | None = None) -> float | None:
    """Seconds, from a number or from ISO 8601 text. Text without a zone is in UTC."""
    if raw is None:
        return default
    if isinstance(raw, str) and ":" in raw:
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(raw)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    with suppress(BadMessage):
        stamp = read_number(raw) / per_second
        for scale in (1.0, 1e3, 1e6, 1e9):
            if abs(stamp / scale) < _LAST_SECOND:
                return stamp / scale
    raise BadMessage(f"{quoted(raw)} is not a time")


def read_flag(raw: object) -> bool:
    """A quality given as true or false. None is true."""
    return raw is None or bool(read_number(raw, switch=True))
