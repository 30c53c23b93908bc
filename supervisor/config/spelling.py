"""How people spell numbers, units and choices -> how programs do."""

import re
import unicodedata
from collections.abc import Iterable
from typing import TypeVar

Word = TypeVar("Word")

_SIGNS = {"**": "^", "−": "-", "·": "*", "⋅": "*", "º": "°"}
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_TIMES_TEN = re.compile(r"(?<=[\d.])\s*[x×*·]\s*10(?:\^|\*\*|(?=[-⁻⁰¹²³⁴-⁹]))([-+⁻]?[\d⁰¹²³⁴-⁹]+)")
_ALONE = {"c": "degC", "f": "degF", "k": "K", "oc": "degC"}
# Nothing here is measured in coulombs or farads.
_DEGREES = re.compile(r"(?i:(?:°|\bdeg(?:rees?)?)[ _]?([CF]))\b|\b([CF])\b")
_KELVIN_JOINED = re.compile(r"(?<=[/(])(k?g|k?mol|m\^?[23]?|[lL])(?=K\b)")  # W/m2K
_ANY_CASE = ("kJ", "kW", "kg", "kcal", "Btu", "lb", "gal", "mol", "kmol", "min", "hr", "hours")
_WORDS = {word.lower(): word for word in _ANY_CASE} | {
    "celsius": "degC",
    "fahrenheit": "degF",
    "kelvin": "K",
    "°k": "K",
    "gmol": "mol",
    "kgmol": "kmol",
    "lbmol": "(mol*lb/g)",
    "ltr": "L",
    "lpm": "(L/min)",
    "lph": "(L/h)",
    "gpm": "(gal/min)",
    "gph": "(gal/h)",
}
# After a lone slash all is below the line, as in J/mol K; but 1/s*mol and mol/s*L^-1 are formulas.
_ONE_SLASH = re.compile(r"(?!1\s*/)([^/]+)/([^/()-]+[ *][^/()-]+)")


def chosen(word: Word, choices: Iterable[str]) -> Word | str:
    """The choice that `word` spells in any case, with spaces or hyphens for _; else `word`."""
    if not isinstance(word, str) or word in (choices := list(choices)):
        return word
    alike = [choice for choice in choices if _plain(choice) == _plain(word)]
    return alike[0] if len(alike) == 1 else word


def _plain(word: str) -> str:
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", word).strip().casefold())


def spell_for_python(amount: str) -> str:
    """With a plain minus, and 1.2 × 10⁻⁴ as 1.2e-4."""
    return _TIMES_TEN.sub(lambda m: "e" + m[1].translate(_SUPERSCRIPTS), amount.replace("−", "-"))


def spell_for_pint(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda match: "^" + match[0].translate(_SUPERSCRIPTS), text)
    for sign, plain in _SIGNS.items():
        text = text.replace(sign, plain)
    text = unicodedata.normalize("NFKC", text)  # ℃, ㎥ and full-width letters
    text = _ALONE.get(text.lower(), text)
    text = re.sub(r"(?i)\b(lb|kg|g)[- ]mole?\b", r"\1mol", text)
    text = _DEGREES.sub(lambda match: f" deg{(match[1] or match[2]).upper()}", text)
    text = re.sub(r"(?<=\w)[-.]\s*(?=[A-Za-z])", "*", _KELVIN_JOINED.sub(r"\1 ", text))  # lb-F
    text = re.sub(r"(?<=[A-Za-z])(-?\d)\b", r"^\1", text).strip()  # m3, s-1
    if match := _ONE_SLASH.fullmatch(text):
        text = f"{match[1]}/({match[2].strip()})"
    text = re.sub(r"°?[^\W\d]+", lambda match: _WORDS.get(match[0].lower(), match[0]), text)
    return "1" + text if text.startswith("/") else text
