"""Bytes of a user's file -> text, whichever way an editor saved it."""

import codecs
import re
from pathlib import Path

from supervisor.config.errors import InputError

_LARGEST_FILE = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# A byte that is no UTF-8 is first kept as a surrogate, so that it shows what had to be guessed.
_AS_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_GUESSED = re.compile("[\udc80-\udcff]")
_COMMENT = re.compile(r"(?:^|\s)#.*")
_WORD = re.compile("[A-Za-z\x80-\U0010ffff]+")
_UNIT_SIGNS = "°º±µ¹²³·\xa0"
_ACCENTED = "À-ÖØ-öø-ÿŠšŽžŒœŸ"
_NOT_WESTERN = re.compile(
    rf"[^A-Za-z{_ACCENTED}{_UNIT_SIGNS}×ª¼½¾‰§®©™€£•…–—‘’‚“”„«»]"
    rf"|[{_ACCENTED}]{{4}}"
    rf"|^(?![ÀàáåÉéÈèíóöØø]$)[^A-Za-z]*[{_ACCENTED}][^A-Za-z]*$"  # a word of accents alone
)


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


def looks_garbled(text: str) -> bool:
    """Whether text that was read as Windows-1252 has a word that no Western language would."""
    return any(_NOT_WESTERN.search(word) for word in _WORD.findall(text))


def read_text(path: Path) -> str:
    """A settings file's text, with plain line ends. Only its comments may come out garbled."""
    text = _decode(path)
    for number, line in enumerate(text.split("\n"), start=1):
        if any(map(looks_garbled, _guessed_words(_COMMENT.sub("", line)))):
            raise InputError(
                f"{path}:{number}: is in a code page that cannot be told from its bytes; "
                "save the file as UTF-8"
            )
    return text.translate(_AS_WINDOWS)


def encoding_doubts(path: Path) -> list[str]:
    """A warning if a word rests on a guess: Polish, for one, passes for Windows-1252."""
    for word in _guessed_words(_decode(path)):
        if not all(c.isascii() or c in _UNIT_SIGNS for c in word):
            return [
                f"{path} is not UTF-8, and is read as Windows-1252. "
                f"If '{word}' is not what you wrote, save it as UTF-8."
            ]
    return []


def _guessed_words(text: str) -> list[str]:
    return [word.translate(_AS_WINDOWS) for word in _WORD.findall(text) if _GUESSED.search(word)]


def _decode(path: Path) -> str:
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
        mixed = encoding == "cp1252"
        text = data.decode("utf-8", "surrogateescape") if mixed else data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: is not readable text; save the file as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
