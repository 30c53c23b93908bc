"""One batch of a plant's history."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

Values = Mapping[str, float | str]


class RecordedBatch(NamedTuple):
    batch_id: str
    """As the data name it, or else its file's name or its number in the export."""
    recipe: str | None
    """As the `recipe` tag spells it."""
    began: datetime | None
    rows: Sequence[tuple[float, Values]]
    """Each time in seconds, with the values by tag."""
