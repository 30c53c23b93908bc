"""Reads the text of a user's file, whichever way an editor saved it."""

from pathlib import Path

import chardet

from supervisor.config.errors import InputError

LARGEST_FILE = 1 << 20
_ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
WINDOWS = "Windows-1252"
"""What is not Unicode is read as this."""


def encoding_of(data: bytes) -> str | None:
    """None if it is not text."""
    found = chardet.detect(data, max_bytes=LARGEST_FILE, include_encodings=_ENCODINGS)["encoding"]
    return "utf-8" if found == "ascii" else found  # `data` may be only the start of a file


def read_text(path: Path) -> str:
    """A settings file's text, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_FILE + 1)
        if len(data) > LARGEST_FILE:
            raise InputError(f"{path}: is over 1 MiB, too large for a settings file")
        text = data.decode(encoding_of(data) or "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: is not readable text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
