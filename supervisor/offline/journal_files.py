"""Gives back the reactor files that a journal holds, each with its recipe files."""

import re
from os.path import commonpath, normpath
from pathlib import Path

from supervisor.config import InputError
from supervisor.config.document import Document
from supervisor.config.identity import SHORT_HASH
from supervisor.edge.journal.store import Store


def recorded_files(store: Store, folder: Path, reactor: str | None = None) -> dict[Path, str]:
    """The texts, by their places under `folder`. Each version has a folder named by its hash."""
    found: dict[Path, str] = {}
    for digest, path, text in store.reactor_files():
        if not re.fullmatch("[0-9a-f]{64}", digest):
            raise ValueError("the hash of a reactor file is damaged")
        try:
            data = Document(text, path).data
        except InputError:  # a file that this release refuses is still part of the record
            data = {"name": reactor}
        if reactor in (None, data.get("name")):
            entries = data["recipes"].values() if isinstance(data.get("recipes"), dict) else ()
            recipes = [Path(path).parent / entry for entry in entries if isinstance(entry, str)]
            texts = {Path(path): text} | {at: store.recipe_text(digest, at) for at in recipes}
            found |= _placed(texts, folder / digest[:SHORT_HASH])
    return found


def _placed(texts: dict[Path, str], folder: Path) -> dict[Path, str]:
    """They keep their places relative to one another, and none can leave `folder`."""
    absolute = {Path(normpath("/" / path)): text for path, text in texts.items()}
    top = commonpath([path.parent for path in absolute])
    return {folder.joinpath(*path.parts[len(Path(top).parts) :]): t for path, t in absolute.items()}
