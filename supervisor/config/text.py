"""Bytes of a user's file -> text, whichever way an editor saved it."""

import codecs
from pathlib import Path

from supervisor.config.errors import InputError

_LARGEST_FILE = 1 << 20
_WINDOWS = "exoguard.cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with `head`. What is not Unicode is taken as Windows'."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path) -> str:
    """A settings file's text, with plain line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path}: is over 1 MiB, too large for a settings file")
    try:
        encoding = detect_encoding(data)
        # Byte by byte, since a file edited on two machines can mix the two.
        text = data.decode("utf-8", _WINDOWS) if encoding == "cp1252" else data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: is not readable text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
