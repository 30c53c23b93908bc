"""The units of this trade, word by word. Pint knows their sizes, but it also knows too many others:
to it `degrees` is an angle, `hK` a hectokelvin and `MBtu` a million Btu."""

import re
from functools import cache

_PREFIXES = {
    "n": "nano",
    "u": "micro",
    "μ": "micro",
    "m": "milli",
    "c": "centi",
    "d": "deci",
    "h": "hecto",
    "k": "kilo",
    "M": "mega",
    "G": "giga",
}
# Pint's name: the prefixes that are in use, the symbols, and the names that take a plural s.
_UNITS = {
    "kelvin": ("mk", "K", "kelvin"),
    "degC": ("", "C degC oC Cel", "celsius centigrade"),
    "degF": ("", "F degF oF", "fahrenheit"),
    "delta_degC": ("", "delta_degC", "delta_celsius"),
    "delta_degF": ("", "delta_degF", "delta_fahrenheit"),
    "degR": ("", "R degR", "rankine"),
    "second": ("nuμmk", "s", "second sec sek sekunde sekunden"),
    "minute": ("", "min mn", "minute min minuten"),
    "hour": ("", "h", "hour hr std stunde stunden heure"),
    "day": ("", "d", "day"),
    "week": ("", "wk", "week"),
    "year": ("", "yr", "year"),
    "meter": ("nuμmcdk", "m", "meter metre"),
    "micrometer": ("", "", "micron"),
    "inch": ("", "in", "inch inches"),
    "foot": ("", "ft", "foot feet"),
    "yard": ("", "yd", "yard"),
    "liter": ("nuμmcdhk", "L l", "liter litre ltr lt"),
    "milliliter": ("", "cc", ""),
    "meter ** 3": ("", "cbm", ""),
    "gallon": ("k", "gal USG", "gallon gal US_liquid_gallon"),
    "imperial_gallon": ("", "imperial_gal UK_gal", "imperial_gallon UK_gallon"),
    "oil_barrel": ("", "oil_bbl", "oil_barrel"),
    "quart": ("", "qt", "quart"),
    "liter / minute": ("", "lpm", ""),
    "liter / hour": ("", "lph", ""),
    "gallon / minute": ("", "gpm usgpm", ""),
    "gallon / hour": ("", "gph usgph", ""),
    "imperial_gallon / minute": ("", "igpm", ""),
    "foot ** 3 / minute": ("", "cfm", ""),
    "foot ** 3 / hour": ("", "cfh", ""),
    "gram": ("uμmkM", "g", "gram gramme"),
    "kilogram": ("", "kgs", "kilo"),
    "metric_ton": ("", "t", "tonne metric_ton"),
    "pound": ("", "lb lbm", "pound lb"),
    "mole": ("nuμmk", "mol", "mole mol gmol gmole"),
    "kilomole": ("", "", "kgmol kgmole"),
    "mole * pound / gram": ("", "", "lbmol lbmole"),
    "molar": ("nuμm", "M", "molar"),
    "joule": ("mkMG", "J", "joule"),
    "calorie": ("mkMG", "cal cal_th", "calorie cal"),
    "international_calorie": ("k", "cal_it", "international_calorie"),
    "Btu": ("k", "Btu", "btu british_thermal_unit"),
    "megaBtu": ("", "MMBtu", ""),
    "watt_hour": ("mkMG", "Wh", "watt_hour watthour"),
    "electron_volt": ("", "eV", "electron_volt electronvolt"),
    "erg": ("", "", "erg"),
    "watt": ("uμmkMG", "W", "watt"),
    "horsepower": ("", "hp", "horsepower"),
    "newton": ("k", "N", "newton"),
    "force_kilogram": ("", "kgf", ""),
    "force_pound": ("", "lbf", ""),
    "pascal": ("mhkM", "Pa", "pascal"),
    "bar": ("m", "bar", "bar"),
    "psi": ("", "psi", ""),
    "atmosphere": ("", "atm", "atmosphere"),
    "torr": ("m", "Torr", "torr"),
    "millimeter_Hg": ("", "mmHg", ""),
    "inch_Hg": ("", "inHg", ""),
    "volt": ("uμmk", "V", "volt"),
    "ampere": ("uμm", "A", "ampere amp"),
    "ohm": ("kM", "Ω", "ohm"),
    "siemens": ("uμm", "", "siemens"),
    "centipoise": ("", "cP mPas", "centipoise"),
    "hertz": ("k", "Hz", "hertz"),
    "1 / minute": ("", "rpm", ""),
    "percent": ("", "% pct", "percent"),
    "mass_percent": ("", "mass_percent", ""),
    "normal_cubic_metre": ("", "normal_cubic_metre", ""),
    "ppm": ("", "ppm", ""),
    "dimensionless": ("", "", "dimensionless count"),
}
# Rarer ones, whose names leave no doubt.
_BY_NAME = (
    *("Btu_it", "Btu_th", "Btu_iso", "thermochemical_calorie", "therm", "foot_pound", "molecule"),
    *("ton_of_refrigeration", "refrigeration_ton", "metric_horsepower", "short_ton", "long_ton"),
    *("US_ton", "UK_ton", "fluid_ounce", "US_fluid_ounce", "pint", "thou", "angstrom", "month"),
)
_AMBIGUOUS = {
    r"°|deg(?:ree|ré)?s?|grad": "names no scale; write degC, degF or K",
    r"mbtu(?:s|h)?|mbh": "is a thousand Btu to some and a million to others; write kBtu or MMBtu",
    r"(?-i:Cal(?:orie)?s?)": "may be a calorie or a kilocalorie; write cal or kcal",
    r"tons?": "may be metric, short or long; write tonne, kg or lb",
    r"bbls?|barrels?": "has several sizes; write oil_barrel for 42 US gallons, or L",
    r"oz|ounces?": "may be a mass or a volume; write g or mL",
    r"(?-i:N[lL])|scf[mh]?|sccm|slp?m|nlpm": "is gas at some standard state; write its true volume",
}
# What people run together, as in kcal/hK and Lmol-1.
_JOINED = re.compile(r"[kM]?J|k?cal|k?W|Btu|[km]?mol|min|[cd]m|k?g|lb|hr|ft|deg[CF]|Pa|[mhsLlKCFN]")


@cache
def _tables() -> tuple[dict[str, str], dict[str, str]]:
    """Symbols as they are written, and names in lower case, each with Pint's name."""
    symbols = {name: name for name in _BY_NAME}
    names: dict[str, str] = {}
    for unit, (prefixes, short, long) in _UNITS.items():
        for letter in ("", *prefixes):
            prefix = _PREFIXES.get(letter, "")
            symbols |= {letter + symbol: prefix + unit for symbol in short.split()}
            for name in (name + s for name in long.lower().split() for s in ("", "s")):
                names[prefix + name] = prefix + unit
                symbols[letter + name] = prefix + unit
    return symbols, names


def read_word(word: str) -> list[str]:
    """Pint's names for the units in a word; none if it is unknown. Raises ValueError for doubt."""
    symbols, names = _tables()
    for pattern, cause in _AMBIGUOUS.items():
        if re.fullmatch(pattern, word, re.IGNORECASE):
            raise ValueError(f"'{word}' {cause}")
    if unit := symbols.get(word) or names.get(word.lower()):
        return [unit]
    parts = _JOINED.findall(word)
    joined = [symbols[part] for part in parts] if "".join(parts) == word else []
    if joined and re.search("[a-z][KCF]$", word):  # lbF is not lbf
        return joined
    alike = {unit: symbol for symbol, unit in symbols.items() if symbol.lower() == word.lower()}
    if not alike:
        return joined
    (unit, symbol), *others = alike.items()
    if others or (unit.startswith(("milli", "mega")) and symbol[0] != word[0]):
        raise ValueError(
            f"the letter case of '{word}' leaves its size open, as m is milli and M is mega; "
            f"write {' or '.join(alike.values())} if that is meant"
        )
    return [unit]
