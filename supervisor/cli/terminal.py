"""Prose that breaks between words on a terminal, and stays in whole lines for a file or a pipe."""

import math
import os
import re
import sys
import textwrap
from typing import TextIO

_NARROWEST = 40
_LABEL = re.compile(r" *(?:\S.{0,20}?  +)?")  # an indent, and a column of labels


def width(file: TextIO | None = None) -> float:
    try:
        columns = os.get_terminal_size((file or sys.stdout).fileno()).columns
    except (OSError, ValueError):
        return math.inf
    return max(columns, _NARROWEST) if columns else math.inf


def wrapped(text: str, columns: float) -> str:
    """A line that a caret points into stays whole, and so does the caret's."""
    lines = text.split("\n")
    for index, (line, below) in enumerate(zip(lines, [*lines[1:], ""], strict=True)):
        if len(line) > columns and "^" not in (line.strip(), below.strip()):
            label = _LABEL.match(line)
            lines[index] = textwrap.fill(
                line,
                int(columns),
                subsequent_indent=" " * (label.end() if label else 0),
                break_long_words=False,
                break_on_hyphens=False,
            )
    return "\n".join(lines)


def say(*lines: object, file: TextIO | None = None) -> None:
    print(wrapped("\n".join(map(str, lines)), width(file)), file=file)
