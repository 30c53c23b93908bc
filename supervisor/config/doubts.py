"""What a valid reactor file may say otherwise than its author meant."""

import re
from collections.abc import Iterator
from pathlib import Path

from supervisor.config.document import Document
from supervisor.config.errors import dotted
from supervisor.config.plausibility import implausible
from supervisor.config.reactor import Reactor
from supervisor.config.recipes import read_reactor
from supervisor.config.text import WINDOWS, encoding_of, read_text
from supervisor.config.units import parse_quantity

# Whoever means four litres hardly writes 4.000 L. But 4.184 kJ/kg/K is ordinary.
_THOUSANDS = re.compile(r"\(?[-+]?([1-9]\d{0,2})\.(\d\d0)(?![\deE])\s*\S")
_NUMBERED = re.compile(r" +(# ?\d+|#\d\S*)\s*(?:#.*)?$")
_BARE_PSI = re.compile(r"[\d. ]*psi\b(?! ?\(?[ag])", re.IGNORECASE)
_BARE_UNIT = re.compile(r"m?bar|[kM]?Pa", re.IGNORECASE)
_SPREADS = ("noise", "resolution", "tolerance")
_COMMA_FIRST = re.compile(r"\d+,\d+\s")


def load_with_doubts(path: Path) -> tuple[Reactor, Document, list[str]]:
    """The reactor, the file as it is written, and the warnings about it."""
    document = Document(read_text(path), str(path))
    reactor = read_reactor(document)
    return reactor, document, doubts_about(reactor, document, path)


def doubts_about(reactor: Reactor, document: Document, path: Path) -> list[str]:
    of_recipes = [
        f"Recipe {name}: {doubt}"
        for name, recipe in reactor.recipes.items()
        for doubt in implausible(recipe)
    ]
    return [
        *(of_recipes if reactor.recipes else implausible(reactor)),
        *doubts_about_text(reactor, document, path),
    ]


def doubts_about_text(reactor: Reactor, document: Document, path: Path) -> Iterator[str]:
    """Those about how the file and its recipes' files are written, and not about their values."""
    yield from _on_scalars(document)
    for entry, text in reactor.recipe_texts.items():
        yield from (f"{entry}: {doubt}" for doubt in _on_scalars(Document(text, entry)))
    yield from _on_spelling(reactor, document)
    yield from _on_encoding(reactor, path)


def _on_encoding(reactor: Reactor, path: Path) -> Iterator[str]:
    """Any other code page passes for Windows-1252, so the user must look at the names."""
    names = (reactor.name, *reactor.sensors, *reactor.feeds, *reactor.models, *reactor.species)
    guessed = [name for name in names if not name.isascii()]
    if guessed and encoding_of(path.read_bytes()) == WINDOWS:
        yield (
            f"{path} is not UTF-8, and is read as {WINDOWS}. "
            f"If '{guessed[0]}' is not what you wrote, save it as UTF-8."
        )


def _is_gauge(pressure: str) -> bool:
    try:
        return bool(parse_quantity(pressure, "")[1].offset)
    except ValueError:  # every recipe replaces it
        return False


def _on_scalars(document: Document) -> Iterator[str]:
    for path, text, behind in document.scalars:
        if number := _THOUSANDS.match(text):
            yield (
                f"{dotted(path)}: the point in '{text}' is read as a decimal point; "
                f"for thousands write {number[1]}{number[2]}."
            )
        elif _BARE_PSI.match(text) and path[-1] not in _SPREADS:
            yield f"{dotted(path)}: psi is read as absolute; write psia or psig to leave no doubt."
        elif (rest := _NUMBERED.match(behind)) and not text[:1].isdigit():
            yield (
                f"{dotted(path)} is just '{text}', because '{rest[1]}' is a comment; "
                "if it is part of the name, write it without the #."
            )


def _on_spelling(reactor: Reactor, document: Document) -> Iterator[str]:
    limits = (text for path, text, _ in document.scalars if path[-1] == "max_pressure")
    for tag in reactor.gauges if any(map(_is_gauge, limits)) else ():
        if _BARE_UNIT.fullmatch(unit := reactor.sensors[tag].unit.text):
            yield (
                f"sensors.{tag}.unit: {unit} is read as absolute, though the limit is a gauge "
                f"pressure; write {unit}g or {unit}a to leave no doubt."
            )
    for species in filter(_COMMA_FIRST.match, reactor.species):
        yield f"'{species}' is read as a name; a coefficient takes a decimal point."
