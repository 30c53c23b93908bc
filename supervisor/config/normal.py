"""The `normal` section: the ranges within which a recipe's good batches have stayed."""

import hashlib
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PlainValidator, model_validator

from supervisor.config.equipment import Feed
from supervisor.config.errors import KeyedError
from supervisor.config.fields import TEMPERATURE, Duration, Kind, Section
from supervisor.config.programme import Programme

_POWER = Kind("a power", ("W",), "30 kW", "any")
_SHARE = Kind("a percentage", ("",), "110%", "not negative")


class Range(NamedTuple):
    low: float
    high: float


def _read_range(kind: Kind, raw: object) -> Range:
    if not (isinstance(raw, list) and len(raw) == 2):
        raise ValueError(f"write the lowest and the highest value, like '[..., {kind.example}]'")
    low, high = map(kind.exact, raw)
    if low > high:
        raise ValueError(f"'{raw[0]}' is above '{raw[1]}'; write the lowest value first")
    return Range(low, high)


class NormalRow(Section):
    """It applies until the next row. A quantity that it leaves out is not judged."""

    at: Duration
    """The time in the recipe. It is found from the set point and the dose, so it also applies to a
    batch that is late."""
    temperature: Annotated[Range, PlainValidator(partial(_read_range, TEMPERATURE))] | None = None
    """The batch's lowest and highest temperature, like `[52 degC, 61 degC]`."""
    jacket: Annotated[Range, PlainValidator(partial(_read_range, TEMPERATURE))] | None = None
    """The jacket's temperature."""
    dosing: Annotated[Range, PlainValidator(partial(_read_range, _SHARE))] | None = None
    """The flow, as a share of the feed's `rate`."""
    heat_release: Annotated[Range, PlainValidator(partial(_read_range, _POWER))] | None = None
    """The heat release, as the heat balance calculates it."""


class Normal(Section):
    """`exoguard learn` writes it. It can only add protection, and never changes a limit."""

    batches: int = Field(ge=1)
    """The number of good batches from which the ranges were learnt."""
    recipe_digest: str
    """A checksum of the set points and doses. It shows that the ranges belong to the recipe in this
    file."""
    cooling_load: Annotated[float, PlainValidator(_SHARE.exact)] | None = None
    """The highest share of full cooling that a usual batch needs, with the file's `ua`."""
    ranges: tuple[NormalRow, ...] = Field(min_length=1)
    """The ranges at each point of the recipe, in the order of their times."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        for number, (before, row) in enumerate(pairwise(self.ranges), start=1):
            if row.at <= before.at:
                raise KeyedError(("ranges", number, "at"), "must be later than the row before")
        return self


def recipe_digest(setpoint: Programme | None, feeds: Mapping[str, Feed]) -> str:
    """Of all that decides where a batch stands on its recipe's clock."""
    figures = [*setpoint.times, *setpoint.values] if setpoint else []
    figures += [time for feed in feeds.values() for time in (feed.start, feed.end)]
    return hashlib.sha256(" ".join(f"{figure:.1f}" for figure in figures).encode()).hexdigest()[:8]
