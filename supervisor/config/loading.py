"""Reads a reactor file from its text or its path."""

from os import PathLike
from pathlib import Path

from supervisor.config.document import Document
from supervisor.config.reactor import Reactor
from supervisor.config.recipes import Reader, read_reactor
from supervisor.config.text import read_text


def parse_reactor(text: str, source: str = "<text>", read: Reader = read_text) -> Reactor:
    """`source` names the text in errors. `read` gives the text of a recipe file beside it."""
    return read_reactor(Document(text, source), read)


def load_reactor(path: str | PathLike[str]) -> Reactor:
    """Read a reactor file. Raises InputError with file, line, cause and remedy."""
    return parse_reactor(read_text(Path(path)), str(path))
