"""A unit as it is typed or pasted ("kcal/hK", "M-1 s-1", "deg. C") -> its factors and powers."""

import re
import unicodedata
from typing import NamedTuple

from supervisor.config.spelling import plain_signs
from supervisor.config.unit_words import read_word

Factors = list[tuple[str, float]]

_DEGREE = r"(?:°|\^|(?<![a-z])(?:deg(?:ree|ré)?s?|grados?|grad))[\s._-]*"
# In order, and in any letter case.
_PHRASES = (
    (r"^\[(.*)\]$", r"\1"),
    (r"^in\s+(?!hg\b)(?=[^\W\d]|[°%]|1\s*/)", ""),  # as in "Time (in s)"
    (rf"{_DEGREE}(?:[CС]|celsius|centigrade)(?![a-z])|\bC\s?°", " degC"),
    (rf"{_DEGREE}(?:F|fahrenheit)(?![a-z])|\bF\s?°", " degF"),
    (rf"{_DEGREE}(?:R|rankine)(?![a-z])", " degR"),
    (rf"{_DEGREE}(?:K|kelvin)(?![a-z])", " K"),
    (r"(?:\bdelta[ _]*|Δ ?)(?:deg)?([CF])\b", r"delta_deg\1"),
    (r"\bU\.?S\.?[ _-]?(?=gal|gp[mh])|(?<=gal)(?:lons?)?[ _]?\(?US\b\)?", ""),
    (r"\b(?:UK|imp(?:erial)?)\.?[ -]?gal(?:lon)?s?|\bgal ?\(?(?:UK|imp)\b\.?\)?", "UK_gal"),
    (r"\b(lb|kg|g)[- ]mole?(s?)\b(?!\^?-)", r"\1mol\2"),
    (r"^(?:wt|weight|mass|gew|m|w/w)[. -]*(?:%|percent)$", "mass_percent"),
    (r"^(?:%|percent)[ -]*\(?(?:(?:by )?(?:wt\.?|weight|mass)|w/w|m/m)\)?$", "mass_percent"),
    (r"^kg(?=/cm\^?2(?!\d))", "kgf"),  # as on a pressure gauge
    (r"\bmetric ton", "metric_ton"),
    (r"\b(mm|in) hg\b", r"\1Hg"),
    (r"\b(?:cubic[ _]|cu[._]? ?(?=ft|in|m\b|yd|feet|foot))([a-z]+)", r"\1^3"),
    (r"\b(?:square[ _]|sq[._]? ?)([a-z]+)", r"\1^2"),
    (r" cubed\b", "^3"),
    (r" squared\b", "^2"),
    (r"(?:\b|_)per(?:\b|_)", "/"),
    (r"(?<=V) ?/ ?dec(?:ade)?$", ""),  # an electrode's slope is per decade anyway
    (r"(?-i:\bN[mM]\^?3)", "normal_cubic_metre"),
    (r"(?-i:\bN(c?m)\b)", r"N \1"),
    (r"(?-i:\bM3)", "m3"),  # a DCS writes in capitals
    (r"(?-i:\b([uμm]?)S(?=/c?m$))", r"\1siemens"),
    (r"(?<=[a-z\d])\.(?=\s*(?:[/)]|$))", ""),  # an abbreviation's full stop
    (r"^\s*/", "1/"),
)
_REFUSED = {
    r"\bSm\^?3": "is gas at some standard state; write Nm^3, and state the feed's 'reference'",
    r"(?i)(?:mole?|vol)[. -]*%|%\s*\(?(?:mol|vol|[wvm]/v)": (
        "is a share of moles or of volume, which is not converted; write like mol/L"
    ),
}
_GAUGE = re.compile(
    r"(m?bar|psi|[kM]?Pa|kgf/cm\^?2)[ _-]?\(?(?:(g|gauge|ü)|a|abs|absolute)\.?\)?", re.IGNORECASE
)
_DECIMAL = r"[-+]?\d{1,2}(?:\.\d+)?"
_POWER = re.compile(
    rf"\s*\^\s*(?:({_DECIMAL})|[({{]\s*({_DECIMAL})(?:/([1-9]))?\s*[)}}])"
    r"|((?: ?-)?\d(?:\.\d+)?)(?!\d)"
)
_WORD = re.compile(r"\s*([^\W\d]+|[%°]|1(?=\s*/))")
_OPEN, _CLOSE = re.compile(r"\s*\("), re.compile(r"\s*\)")
_SIGN = re.compile(r"\s*([/*·.×-]?)")
_SHARES = {"percent", "mass_percent", "ppm", "dimensionless"}
_LONGEST = 60


class Parsed(NamedTuple):
    factors: Factors
    """Pint's name of each, and its power."""
    gauge: bool = False


class _Unknown(Exception):
    pass


def read_unit(text: str) -> Parsed:
    """Raises ValueError for a unit that is unknown or ambiguous."""
    try:
        if len(text) > _LONGEST:
            raise _Unknown
        spelt = unicodedata.normalize("NFKC", plain_signs(text))  # ℃, ㎥ and full-width letters
        for pattern, cause in _REFUSED.items():
            if re.search(pattern, spelt):
                raise ValueError(f"'{text}' {cause}")
        for pattern, plain in _PHRASES:
            spelt = re.sub(pattern, plain, spelt, flags=re.IGNORECASE).strip()
        if pressure := _GAUGE.fullmatch(spelt):
            return Parsed(_Parser(pressure[1]).whole(), gauge=bool(pressure[2]))
        return Parsed(_Parser(spelt).whole() if spelt else [])
    except _Unknown:
        raise ValueError(
            f"'{text}' is not a known unit; write units like degC, mol/L or kJ/m^3/K"
        ) from None


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self._text, self._at):
            self._at = match.end()
        return match

    def whole(self) -> Factors:
        factors = self._product()
        # A share beside another unit would change its size and pass every check of dimensions.
        scaled = any(name in _SHARES for name, _ in factors) and any(p > 0 for _, p in factors[1:])
        if self._at < len(self._text) or scaled or any(n in _SHARES for n, _ in factors[1:]):
            raise _Unknown
        return factors

    def _product(self) -> Factors:
        terms = [("*", self._term())]
        while self._at < len(self._text) and not _CLOSE.match(self._text, self._at):
            sign = self._take(_SIGN)
            terms.append((sign[1] if sign else "", self._term()))
        signs = [sign for sign, _ in terms]
        last = max((i for i, sign in enumerate(signs) if sign == "/"), default=len(terms))
        # All after the last slash is below the line, as in J/mol K, unless it is a formula
        # like L/mol*s^-1 or 1/s*mol.
        formula = any(power < 0 for _, term in terms[last:] for _, power in term) or (
            not terms[0][1] and "*" in signs[last:]
        )
        return [
            (name, -power if sign == "/" or (index > last and not formula) else power)
            for index, (sign, term) in enumerate(terms)
            for name, power in term
        ]

    def _term(self) -> Factors:
        if self._take(_OPEN):
            factors = self._product()
            if not self._take(_CLOSE):
                raise _Unknown
            power = self._power()
            return [(name, inner * power) for name, inner in factors]
        below = "/" in self._text[: self._at]
        if not (word := self._take(_WORD)):
            raise _Unknown
        if word[1] == "1":
            return []
        names = ["meter", "kelvin"] if word[1] == "mK" and below else read_word(word[1])  # W/mK
        if not names:
            raise _Unknown
        return [*((name, 1.0) for name in names[:-1]), (names[-1], self._power())]

    def _power(self) -> float:
        if not (match := self._take(_POWER)):
            return 1.0
        if not (power := float((match[1] or match[2] or match[4]).strip()) / int(match[3] or 1)):
            raise _Unknown
        return power
