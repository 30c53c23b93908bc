"""The one reader of people's tables: CSV, TSV and xlsx, wide or with a row a tag."""

from supervisor.offline.tables.options import TableOptions
from supervisor.offline.tables.table import Row, Table

__all__ = ["Row", "Table", "TableOptions"]
