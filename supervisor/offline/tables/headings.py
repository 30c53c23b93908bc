"""What a column's heading says: its name, its unit, and whether it is a time, tag or quality."""

import re
import unicodedata
from typing import NamedTuple

from supervisor.config.units import Unit, parse_unit
from supervisor.offline.tables.tag_paths import is_parameter, short_names

_UNIT_BEHIND = re.compile(
    r"(.+?)\s*(?:\[(.*)\]|\s/\s*(.+)|\((.*)\)|\{(.*)\}|(?:,|\sin)\s+(\S+)|[\s_/,]*([°º℃℉].?))"
)
_UNIT_SUFFIX = re.compile(
    r"(.+?)[\s_/]+(ms|s|secs?|seconds|mins?|minutes|h|hrs?|hours|d|days|deg ?[CF]|[CFK]|mol/l|utc)",
    re.IGNORECASE,
)
_GARBLED_DEGREE = re.compile(r"^(?:Â°|[¡ø?˚\ufffd]|ï¿½)(?=[CF]\b)")
_TIME_UNITS = re.compile(r"(?:milli)?seconds|secs?|minutes|hours|days")
_TIME = re.compile(
    r"(?:elapsed|batch|run|process|sample|sampling|event|local|utc|rel|relative|abs|source|test|log"
    r"|unix)?"
    r"(?:time(?:stamp|string)?|date(?:and)?(?:time)?|datum(?:uhr)?(?:zeit)?|(?:uhr)?zeit(?:stempel)?"
    r"|elapsed|epoch|clock|ts|temps|heure|dateheure|tiempo|tempo|fecha|hora|fechahora|tijd|xvalue)"
    r"(?:utc|local|elapsed|ofday)?"
)
_OWNER = re.compile(r"^\S*\d\S*[ ._](?=\D+$)|(?<=[^\W\d])[ ._]\S*\d\S*$|\d+$")
_QUALITY = re.compile(
    r"(.*?)[\s._:/(\[-]*(?:(?:opc|data)?[ _]?(?:quality|qualität|status|validity|questionable)"
    r"[ _]?(?:code|string|detail|flag|text)?|(?<![^\W_])(?:qc?|qual|flag|(?:is)?good|valid))[)\]]?",
    re.IGNORECASE,
)
TAG_NAMES = (
    *("tagname", "tag", "varname", "sensor", "sensorid", "signal", "variable", "pointname"),
    *("point", "item", "itemid", "tagpath", "tagid", "channel", "parameter", "field", "name", "id"),
    *("messstelle", "datasource"),
)
VALUE_NAMES = (
    *("value", "val", "varvalue", "tagvalue", "tagval", "reading"),
    *("wert", "messwert", "valeur", "valor"),
)
UNIT_NAMES = ("unit", "units", "uom", "engunits", "engunit", "eu", "einheit", "unité", "unidad")


class Heading(NamedTuple):
    text: str
    name: str
    unit: str = ""

    @property
    def is_time(self) -> bool:
        """Also where it is numbered or named for its tag, like Time.1 or TI-101 Time."""
        word = time_word(self.name)
        if word != self.name and len(word) < 3:  # t1 and TS-1 are likelier to be thermometers
            return word == "t" and self.unit in ("s", "min", "h")
        return names_time(self.name) or names_time(word)


def fold(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKC", name).casefold() if c.isalnum())


def is_known(name: str, known: frozenset[str]) -> bool:
    """Whether the name, or the tag at the end of its path, is among these folded ones."""
    return any(fold(form) in known for form in (name, *short_names(name)))


def time_word(name: str) -> str:
    """A time column's name without the number or the tag that tells it from its like."""
    return _OWNER.sub("", name).strip(" ._-")


def bare_unit(text: str) -> str:
    text = text.strip()
    if text[:1] + text[-1:] in ("()", "[]"):
        text = text[1:-1].strip()
    return "" if text in ("-", "–", "1") else _GARBLED_DEGREE.sub("°", text)


def known_unit(text: str) -> Unit | None:
    for spelling in (text, text.lower()) if text else ():
        try:
            return parse_unit(spelling)
        except ValueError:
            continue
    return None


def read_heading(text: str, known: frozenset[str]) -> Heading:
    """`known` are folded names, which stay whole even if they end like a unit."""
    text = " ".join(text.split())
    if fold(text) not in known:
        text = text.replace("Â°", "°")
        if match := _UNIT_BEHIND.fullmatch(text):
            unit = next(group for group in match.groups()[1:] if group is not None)
            return Heading(text, match[1], bare_unit(unit))
        match = _UNIT_SUFFIX.fullmatch(text)
        if match and (fold(match[1]) in known or names_time(match[1])):
            return Heading(text, match[1], match[2])
        name, _, unit = text.partition("/")
        ours = fold(name) in known and not is_parameter(unit)
        if unit and (ours or (names_time(name) and known_unit(unit))):
            return Heading(text, name, unit)
        if _TIME_UNITS.fullmatch(text.lower()):
            return Heading(text, text, text.lower())
    return Heading(text, text)


def names_time(name: str) -> bool:
    return name == "t" or bool(_TIME.fullmatch(fold(name)) or _TIME_UNITS.fullmatch(fold(name)))


def quality_of(text: str) -> str | None:
    """For a quality column, the name that it speaks of, which may be empty."""
    match = _QUALITY.fullmatch(text)
    return match[1] if match else None
