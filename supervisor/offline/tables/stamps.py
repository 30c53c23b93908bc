"""The spellings of dates, clock times and time zones."""

import re
from collections.abc import Collection
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from dateutil import parser

from supervisor.offline.tables.options import CalendarError, TableError

ORDERS = ("dmy", "mdy", "ymd")
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,](\d+)|:(\d{3})\b)?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(Z\b|(?:UTC|GMT)?\s*[-+]\d\d?(?::?\d\d)?(?![\d./-])|(?-i:[A-Z]{1,4}T\b|UTC\b|MES?Z\b))?",
    re.IGNORECASE,
)
_USUAL = re.compile(r"(\d[-./\d]{8}\d)[ T]([01]\d|2[0-3]):([0-5]\d):([0-5]\d)")  # a short cut
_DOTTED_CLOCK = re.compile(r"(?<=\d[ T_])(\d\d?)[.-](\d\d)[.-](\d\d)(?=$|[.,]\d)")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)[ T_-]?([0-2]\d)([0-5]\d)([0-5]\d)(?!\d)")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./]) ?(\d{1,2})\2 ?(\d{1,4})\.?")
_DAYS = re.compile(r"(\d{1,4}) ?d(?:ays?)?")
_WEEKDAY = re.compile(r"^[^\W\d]+\.?,? (?=\d+[-./]\d)")
_NAMED_DATE = re.compile(r"(?=.*\d{2}\b)(?=.*[^\W\d]{3})[\w\s,./-]{6,40}")
_HOURS_EAST = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "WET": 0,
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "MEZ": 1,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "JST": 9,
    "AEST": 10,
    "AEDT": 11,
    "IST": 5.5,
    "EST": -5,
    "EDT": -4,
    "CST": -6,
    "CDT": -5,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_MONTHS_ABROAD = (
    "januar janvier janv enero ene",
    "februar février févr febrero",
    "mär märz mrz mars marzo",
    "avr avril abr abril",
    "mai mayo",
    "juni juin junio",
    "juli juillet juil julio",
    "août ago agosto",
    "septembre septiembre",
    "okt oktober octobre octubre",
    "novembre noviembre",
    "dez dezember déc décembre dic diciembre",
)


class _Months(parser.parserinfo):
    MONTHS = [  # noqa: RUF012
        (*english, *others.split())  # type: ignore[misc]
        for english, others in zip(parser.parserinfo.MONTHS, _MONTHS_ABROAD, strict=True)
    ]


class Stamp(NamedTuple):
    date: str
    seconds: float | None
    """Since midnight, or since a start that may lie ahead; None for a date alone."""
    zone: str = ""
    two_fields: bool = False
    """Like 09:12, which may be minutes and seconds."""


def split_stamp(text: str) -> Stamp | None:
    """None unless the text is a date, a clock time or both."""
    if (usual := _USUAL.fullmatch(text)) and possible_orders(usual[1]):
        return Stamp(usual[1], 3600.0 * int(usual[2]) + 60 * int(usual[3]) + int(usual[4]))
    if ":" not in text[:17]:
        text = _DOTTED_CLOCK.sub(r"\1:\2:\3", _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text, count=1))
    if not (match := _CLOCK.search(text)):
        return Stamp(text, None) if possible_orders(text) else None
    before = text[: match.start()]
    sign = -1 if before in ("-", "−") else 1
    day = f"{before.removesuffix('T')} {text[match.end() :]}".strip(" ,_-−")
    hours, minutes, seconds, fraction, millis, half, zone = match.groups()
    # Programs differ on whether a minus before the days holds for the hours too.
    if (elapsed := _DAYS.fullmatch(day)) and text[0].isdigit():
        day, hours = "", str(24 * int(elapsed[1]) + int(hours))
    if int(minutes) > 59 or int(seconds or 0) > 60:
        return None
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    fields = (0, hour, int(minutes)) if fraction and not seconds else (hour, minutes, seconds or 0)
    if day and (int(fields[0]) > 24 or not possible_orders(day)):
        return None
    whole = 3600 * int(fields[0]) + 60 * int(fields[1]) + int(fields[2])
    two_fields = not (seconds or fraction or half or day)
    total = whole + float(f"0.{fraction or millis or 0}")
    return Stamp(day, sign * total, zone or "", two_fields)


def is_stamp(cell: str | float) -> bool:
    return isinstance(cell, str) and split_stamp(cell) is not None


@lru_cache(maxsize=4096)
def read_date(text: str, order: str) -> date | None:
    if match := _NUMERIC_DATE.fullmatch(_WEEKDAY.sub("", text)):
        fields = dict(
            zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True)
        )
        if len(fields["y"]) not in (2, 4):
            return None
        year = int(fields["y"]) + 2000 * (len(fields["y"]) == 2)
        try:
            return date(year, int(fields["m"]), int(fields["d"])) if 1900 < year < 2200 else None
        except ValueError:
            return None
    if not _NAMED_DATE.fullmatch(text):
        return None
    try:  # two defaults, to find out whether the text gives all of a date
        one, other = (
            parser.parse(text, _Months(yearfirst=order == "ymd"), default=default, ignoretz=True)
            for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
        )
    except (ValueError, OverflowError):
        return None
    return one.date() if one == other else None


@lru_cache(maxsize=4096)
def possible_orders(text: str) -> tuple[str, ...]:
    """Those in which people do write a date that looks like this."""
    match = _NUMERIC_DATE.fullmatch(text)
    usual = {".": ("dmy",), "/": ("dmy", "mdy"), "-": ORDERS}[match[2]] if match else ORDERS[:2]
    orders = tuple(order for order in usual if read_date(text, order))
    return orders or tuple(order for order in ORDERS if read_date(text, order))


def choose_order(dates: Collection[str], exactly: bool) -> str:
    """Unless the dates are needed `exactly`, orders that give the same intervals are as good."""
    orders = [order for order in ORDERS if all(order in possible_orders(d) for d in dates)]
    orders = orders or [order for order in ORDERS if all(read_date(d, order) for d in dates)]
    readings = set()
    for order in orders:
        days = [day.toordinal() for text in dates if (day := read_date(text, order))]
        readings.add(tuple(day - (0 if exactly else days[0]) for day in days))
    if len(readings) == 1:
        return orders[0]
    shown = " and ".join(f"'{text}'" for text in list(dates)[:2])
    if not orders:
        raise TableError("its dates are not all in one order of day, month and year; correct them")
    choices = " or ".join(f"--dates {order}" for order in orders)
    raise CalendarError(f"in {shown} the day or the month may come first; give {choices}")


@lru_cache(maxsize=64)
def read_zone(text: str) -> tzinfo | None:
    """An abbreviation or an offset."""
    if text.upper() in _HOURS_EAST:
        return timezone(timedelta(hours=_HOURS_EAST[text.upper()]))
    match = re.fullmatch(r"(?:UTC|GMT)?\s*([-+])([01]?\d):?([0-5]\d)?", text, re.IGNORECASE)
    if not match:
        return None
    offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
    return timezone(offset if match[1] == "+" else -offset)


@lru_cache(maxsize=64)
def _zones_changing_near(day: date) -> list[ZoneInfo]:
    noon = datetime(day.year, day.month, day.day, 12)
    before, after = noon - timedelta(days=1), noon + timedelta(days=1)
    zones = map(ZoneInfo, available_timezones())
    return [zone for zone in zones if zone.utcoffset(before) != zone.utcoffset(after)]


def may_be_clock_change(one: float, other: float) -> bool:
    """Whether some zone repeats both of these local times, or skips an hour between them."""
    early, late = (
        datetime.fromtimestamp(t, UTC).replace(tzinfo=None) for t in sorted((one, other))
    )
    for zone in _zones_changing_near(early.date()):
        first, second = zone.utcoffset(early), zone.utcoffset(late.replace(fold=1))
        if first is None or second is None or first == second:
            continue
        if (first < second) == (abs(other - one) > 3600):
            return True
    return False
