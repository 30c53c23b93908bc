"""Which file this is: its hash, and the revision and approver that it states."""

import hashlib
from typing import NamedTuple, Self

from supervisor.config.reactor import Reactor

APPROVAL_KEYS = ("revision", "approved_by")
"""They change no decision. A command that writes a new file leaves them out."""
SHORT_HASH = 12


def file_hash(text: str, reactor: Reactor) -> str:
    """The SHA-256 of a reactor file's text and of its recipe files, as the journal records it.

    `text` is as `read_text` gives it, and `reactor` was read from it.
    """
    return hashlib.sha256("\0".join((text, *reactor.recipe_texts.values())).encode()).hexdigest()


class Identity(NamedTuple):
    sha256: str
    revision: str | None = None
    approved_by: str | None = None

    @classmethod
    def of(cls, text: str, reactor: Reactor) -> Self:
        return cls(file_hash(text, reactor), reactor.revision, reactor.approved_by)

    @property
    def words(self) -> str:
        """Like "revision 7, approved by QA, SHA-256 3f9a1c0be2d4"."""
        parts = (
            self.revision and f"revision {self.revision}",
            self.approved_by and f"approved by {self.approved_by}",
            f"SHA-256 {self.sha256[:SHORT_HASH]}",
        )
        return ", ".join(filter(None, parts))
