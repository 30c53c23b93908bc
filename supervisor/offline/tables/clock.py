"""A table's time column -> seconds, across midnight and daylight-saving changes."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from supervisor.offline.tables import stamps
from supervisor.offline.tables.cells import Cell
from supervisor.offline.tables.headings import Heading, known_unit
from supervisor.offline.tables.numbers import Numbers
from supervisor.offline.tables.options import TableError, TableOptions
from supervisor.offline.tables.stamps import Stamp, split_stamp

DAY = 86400.0
_MOST_DATES = 4000
_EPOCH_SCALES = ((1e18, 1e-9), (1e15, 1e-6), (1e12, 1e-3))  # any year from 2001 to 2096
SPREADSHEET_DAYS = (30_000, 60_000)


def _named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if zone := stamps.read_zone(name):
            return zone
    raise TableError(f"--timezone '{name}' is not known; write like Europe/Berlin, UTC or +01:00")


def seconds_in(unit: str) -> float | None:
    found = known_unit(unit.lower().rstrip("."))
    return found.scale if found and found.measures("s") else None


class Clock:
    """First `observe` every time cell, then `settle`, then `read` them in the same order."""

    def __init__(
        self, column: int, heading: Heading, options: TableOptions, numbers: Numbers
    ) -> None:
        if options.dates not in (None, *stamps.ORDERS):
            raise TableError(f"--dates is one of {', '.join(stamps.ORDERS)}, not '{options.dates}'")
        if options.time_unit and not seconds_in(options.time_unit):
            raise TableError(
                f"--time-unit '{options.time_unit}' is no time; write like s, min or h"
            )
        self._column, self._options, self._numbers = column, options, numbers
        self._unit = options.time_unit or heading.unit
        self._zone = _named_zone(options.timezone) if options.timezone else None
        if not self._zone and re.search(r"utc|gmt", heading.text + heading.unit, re.IGNORECASE):
            self._zone = stamps.read_zone(heading.unit.replace(" ", "")) or UTC
        self._dates: dict[str, None] = {}
        self._zoned: set[bool] = set()
        self._counts = {"number": 0, "clock": 0, "date": 0}
        self._cells: dict[str, tuple[Cell, Cell]] = {}
        """The first and the last of each kind."""
        self._first_numbers: dict[Cell, None] = {}
        """Two that differ."""
        self._cell_units: set[str] = set()
        self._two_fields = True
        self._elapsed = False
        """Some clock times lie outside a day, so they count from a start and never wrap."""
        self._order, self._scale = "ymd", 1.0
        self.kind = "number"
        self.notes: list[str] = []

    @property
    def is_local(self) -> bool:
        """Dates with no zone, in which a change of the clocks would pass for time."""
        return self.kind == "date" and not self._zone and True not in self._zoned

    def date_of(self, time: float) -> datetime:
        """As the table writes it, or in UTC if only its stamps name a zone."""
        date = datetime.fromtimestamp(0, UTC) + timedelta(seconds=time)
        return date.replace(tzinfo=None) if self.is_local else date.astimezone(self._zone or UTC)

    def time_of(self, date: datetime) -> float:
        """The inverse of `date_of`."""
        if date.tzinfo and self.is_local:
            raise TableError("its times name no zone, but --from or --to does; give its --timezone")
        return date.replace(tzinfo=date.tzinfo or self._zone or UTC).timestamp()

    @property
    def is_exact(self) -> bool:
        """Whether the dates are certain, and not only the intervals between them."""
        try:
            return bool(self._options.dates or stamps.choose_order(self._dates, exactly=True))
        except TableError:
            return False

    def observe(self, cell: Cell) -> bool:
        """Whether the cell holds a time."""
        if stamp := _stamp(cell):
            kind = "date" if stamp.date else "clock"
            if stamp.date and len(self._dates) < _MOST_DATES:
                self._dates[stamp.date] = None
            self._zoned.add(bool(stamp.zone))
            self._two_fields &= stamp.two_fields
            self._elapsed |= not 0 <= (stamp.seconds or 0) <= DAY
        else:
            kind, (is_number, unit) = "number", self._numbers.observe(self._column, cell)
            if not is_number or (unit and not seconds_in(unit)):
                return False
            self._cell_units.add(unit)
            if len(self._first_numbers) < 2:
                self._first_numbers[cell] = None
        self._counts[kind] += 1
        self._cells[kind] = self._cells.get(kind, (cell,))[0], cell
        return True

    def settle(self) -> None:
        self.kind = max(self._counts, key=lambda kind: self._counts[kind])
        if not self._counts[self.kind]:
            raise TableError(
                "no time can be read; write seconds, 09:12:07 or 2025-03-04 09:12:07, "
                "or name another column with --time"
            )
        first, last = self._cells[self.kind]
        if self.kind == "number":
            self._scale = self._number_scale(first, last)
        elif self.kind == "date":
            exactly = isinstance(self._zone, ZoneInfo) and self._zone.key != "UTC"
            exactly |= self._options.has_period
            self._order = self._options.dates or stamps.choose_order(self._dates, exactly)
            if len(self._zoned) > 1 and not self._zone:
                raise TableError("only some times name their zone; give the others' --timezone")
        elif self._two_fields:
            self._scale = self._two_field_scale(first, last)

    def _number_scale(self, *ends: Cell) -> float:
        if self._unit:
            if scale := seconds_in(self._unit):
                return scale
            if not stamps.read_zone(self._unit):
                raise TableError(f"the time's unit '{self._unit}' is not known; give --time-unit")
        if "" not in self._cell_units:
            return 1.0
        low, high = sorted(self._numbers.read(self._column, cell) or 0.0 for cell in ends)
        for least, scale in _EPOCH_SCALES:
            if least <= low < 4 * least:
                return scale
        step = (high - low) / self._counts["number"]
        first = [self._numbers.read(self._column, cell) or 0.0 for cell in self._first_numbers]
        finest = min(step, max(first) - min(first))  # The mean includes the gaps between batches.
        if SPREADSHEET_DAYS[0] < low < SPREADSHEET_DAYS[1] and finest < 0.05:
            raise TableError(
                f"times like {ends[0]} may be a spreadsheet's days; "
                "give --time-unit day, or --time-unit s"
            )
        if 0 < step < 0.5:
            self.notes.append("The time has no unit and is taken as seconds; see --time-unit.")
        return 1.0

    def _two_field_scale(self, *ends: Cell) -> float:
        if self._unit.lower().startswith("m"):
            return 1 / 60
        from_zero = any((stamp := _stamp(cell)) and not stamp.seconds for cell in ends)
        if not self._unit.lower().startswith("h") and (from_zero or self._elapsed):
            raise TableError(
                f"times like '{ends[1]}' may be hours:minutes or minutes:seconds; "
                "give --time-unit h or --time-unit min"
            )
        return 1.0

    def read(self, cell: Cell, near: float | None) -> tuple[float, ...]:
        """What the cell may mean: nothing, one time, or two in an hour that comes twice.

        A clock time is put on the day that brings it closest to `near`.
        """
        stamp = _stamp(cell)
        if self.kind == "number":
            return () if stamp else self._read_number(cell)
        if not stamp or bool(stamp.date) != (self.kind == "date"):
            return ()
        if stamp.date:
            return self._read_date(stamp)
        seconds = (stamp.seconds or 0.0) * self._scale
        if zone := stamps.read_zone(stamp.zone):
            seconds -= (zone.utcoffset(None) or timedelta()).total_seconds()
        if near is None or self._elapsed:
            return (seconds,)
        period = 3600.0 if self._scale < 1 else DAY
        return (seconds + period * round((near - seconds) / period),)

    def _read_number(self, cell: Cell) -> tuple[float, ...]:
        unit = self._numbers.observe(self._column, cell)[1]
        scale = seconds_in(unit) if unit else self._scale
        number = self._numbers.read(self._column, cell)
        return () if number is None or scale is None else (number * scale,)

    def _read_date(self, stamp: Stamp) -> tuple[float, ...]:
        if not (day := stamps.read_date(stamp.date, self._order)):
            raise TableError(f"'{stamp.date}' is no date in the order {self._order}; see --dates")
        zone = stamps.read_zone(stamp.zone) or self._zone
        if stamp.zone and not zone:
            raise TableError(f"the zone '{stamp.zone}' is not known; give its --timezone")
        local = datetime(day.year, day.month, day.day, tzinfo=zone or UTC)
        local += timedelta(seconds=stamp.seconds or 0.0)
        if not isinstance(zone, ZoneInfo):
            return (local.timestamp(),)
        first, second = local.timestamp(), local.replace(fold=1).timestamp()
        if first > second:
            raise TableError(f"{zone.key} skips this time of day, so the --timezone is another")
        return (first,) if first == second else (first, second)


def _stamp(cell: Cell) -> Stamp | None:
    if isinstance(cell, float):
        return split_stamp(f"{cell:.0f}") if 1e13 < cell < 1e14 else None
    return None if len(cell) < 14 and cell.replace(".", "", 1).isdigit() else split_stamp(cell)
