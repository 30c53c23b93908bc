"""Reads the text of a settings file."""

from pathlib import Path

from supervisor.config.errors import InputError

_LARGEST_FILE = 1 << 20


def read_text(path: Path) -> str:
    """The file must be UTF-8. Its line ends are made plain."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > _LARGEST_FILE:
        raise InputError(f"{path}: is over 1 MiB, too large for a settings file")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = len(error.object[: error.start + 1].splitlines())
        raise InputError(f"{path}:{line}: is not UTF-8 text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
