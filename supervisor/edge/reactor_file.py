"""A reactor file with its text, which the journal keeps."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

from supervisor.config import Reactor
from supervisor.config.document import Document
from supervisor.config.doubts import doubts_about
from supervisor.config.identity import APPROVAL_KEYS, Identity
from supervisor.config.recipes import read_reactor
from supervisor.config.text import read_text


@dataclass(frozen=True)
class ReactorFile:
    reactor: Reactor
    text: str
    path: str
    doubts: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: Path) -> Self:
        text = read_text(path)
        document = Document(text, str(path))
        reactor = read_reactor(document)
        return cls(reactor, text, str(path.resolve()), tuple(doubts_about(reactor, document, path)))

    @cached_property
    def identity(self) -> Identity:
        return Identity.of(self.text, self.reactor)

    @property
    def digest(self) -> str:
        return self.identity.sha256


def decides_alike(recorded: Reactor | None, reactor: Reactor) -> bool:
    """Whether a recorded file is this reactor's, apart from comments, approval and gateway."""
    return recorded is not None and is_same_reactor(recorded, reactor, apart_from="gateway")


def is_same_reactor(first: Reactor, second: Reactor, apart_from: str | None = None) -> bool:
    sections = Reactor.model_fields.keys() - {apart_from, "recipes", "recipe_texts", *APPROVAL_KEYS}
    return (
        all(getattr(first, name) == getattr(second, name) for name in sections)
        and first.recipes.keys() == second.recipes.keys()
        and all(is_same_reactor(r, second.recipes[n], apart_from) for n, r in first.recipes.items())
    )
