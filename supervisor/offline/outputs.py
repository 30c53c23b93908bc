"""Writing results without costing the user a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from supervisor.config import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def claim_folder(folder: Path) -> None:
    """Refuses, before the work is done, a folder that the results could not be written into."""
    there = next(filter(os.path.lexists, (folder, *folder.parents)), folder)
    if not there.is_dir():
        raise InputError(f"{there}: is a file, where a folder is needed")
    if not os.access(there, os.W_OK):
        raise InputError(f"{there}: may not be written into; choose another folder")


def claim(path: Path, replaces: str | None = None) -> None:
    """Refuses a file that is there already, unless it begins with `replaces`."""
    claim_folder(path.parent)
    if os.path.lexists(path) and not (replaces and is_result(path, replaces)):
        whose = " and is no earlier result of exoguard's" if replaces else ""
        raise InputError(f"{path}: already exists{whose}; move it, or write somewhere else")


@contextmanager
def writing(path: Path, replaces: str | None = None) -> Iterator[TextIO]:
    """A file that appears at `path` only once it is whole. `replaces` is as for `claim`."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        claim(path, replaces)
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def is_result(path: Path, beginning: str) -> bool:
    """Whether the file begins as a result of some kind does."""
    start = beginning.encode()
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(start)) == start
    return False


def csv_text(text: str) -> str:
    """Text for a CSV cell, which a spreadsheet will not run as a formula."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def csv_cell(value: object) -> object:
    """A truth value in lower case, and a list of names with spaces between them."""
    if isinstance(value, bool):
        return str(value).lower()
    value = " ".join(value) if isinstance(value, list) else value
    return csv_text(value) if isinstance(value, str) else value
