"""Compares the assessments of two files, case by case."""

from typing import NamedTuple

from plant_sim.assess.runner import Assessment, Row


class Change(NamedTuple):
    """A case that only one of the files has lacks the other row."""

    old: Row | None
    new: Row | None

    @property
    def row(self) -> Row:
        row = self.new or self.old
        assert row
        return row

    @property
    def worse(self) -> bool:
        """Whether the new file loses a batch that the old one did not, or gives less warning."""
        new, old = self.new, self.old
        return bool(new and new.result.lost and (not old or new.result.rank < old.result.rank))


def changes(old: Assessment, new: Assessment) -> list[Change]:
    """The cases whose outcome differs, with those that have become worse first."""
    before, after = ({row.key: row for row in each.rows} for each in (old, new))
    pairs = (Change(before.get(key), after.get(key)) for key in after | before)
    differing = [c for c in pairs if not (c.old and c.new) or c.old.result != c.new.result]
    return sorted(differing, key=lambda change: (not change.worse, not (change.old and change.new)))
