"""One batch of a plant's history."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from supervisor.offline.tables import Row


class RecordedBatch(NamedTuple):
    batch_id: str
    """As the data name it, or else its file's name or its number in the export."""
    recipe: str | None
    """As the `recipe` tag spells it."""
    began: datetime | None
    rows: Sequence[Row]
