"""Sizes are the exact definitions of NIST SP 811, appendix B, and owe nothing to the reader."""

import math
from contextlib import suppress

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.config.units import parse_quantity, parse_unit

FOOT, POUND, GALLON, BTU, ATMOSPHERE = 0.3048, 0.45359237, 3.785411784e-3, 1055.056, 101325
PSI = POUND * 9.80665 / 0.0254**2
SIZES = {
    "J": {"J": 1, "kJ": 1e3, "MJ": 1e6, "cal": 4.184, "kcal": 4184, "BTU": BTU, "kWh": 3.6e6},
    "W": {"W": 1, "kW": 1e3, "KW": 1e3, "watts": 1, "MW": 1e6},
    "m^3": {"L": 1e-3, "l": 1e-3, "mL": 1e-6, "litres": 1e-3, "gal": GALLON, "US gal": GALLON},
    "kg": {"kg": 1, "g": 1e-3, "lb": POUND, "lbs": POUND, "kgs": 1, "t": 1e3, "tonnes": 1e3},
    "mol": {"mol": 1, "kmol": 1e3, "mmol": 1e-3, "moles": 1, "lbmol": 1e3 * POUND},
    "s": {"s": 1, "sec": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "Hours": 3600},
    "K": {"K": 1, "degC": 1, "°C": 1, "deg. C": 1, "°F": 5 / 9, "degrees F": 5 / 9, "°R": 5 / 9},
}
SHAPES = (
    *(("J", "kg", "K"), ("J", "mol", "K"), ("J", "m^3", "K"), ("J", "s", "K"), ("W", "kg", "K")),
    *(("m^3", "mol", "s"), ("mol", "m^3", "s"), ("kg", "m^3", "s")),
)
NOTATIONS = (
    *("{}/{}/{}", "{} / {} / {}", "{}/({} {})", "{}/({}·{})", "{}/({}*{})", "{}/{} {}", "{}/{}·{}"),
    *("{}/{}-{}", "{} per {} per {}", "{} {}-1 {}-1", "{} {}^-1 {}^-1", "{}·{}⁻¹·{}⁻¹"),
    *("{} {}−1 {}−1", "{}.{}-1.{}-1", "[{}/{}/{}]"),
)
PROPERTY = settings(derandomize=True, max_examples=400, deadline=None)


def si(text):
    return parse_quantity(text, "")[0].value


@PROPERTY
@given(st.data(), st.sampled_from(SHAPES), st.sampled_from(NOTATIONS), st.sampled_from("+-−–"))
def test_a_compound_unit_is_the_quotient_of_its_parts(data, shape, notation, sign):
    words = [data.draw(st.sampled_from(list(SIZES[base]))) for base in shape]
    top, one, other = (SIZES[base][word] for base, word in zip(shape, words, strict=True))
    quantity, unit = parse_quantity(f"{sign}2.5 {notation.format(*words)}", "")
    assert unit.measures("/".join(shape))
    assert quantity.value == pytest.approx((2.5 if sign == "+" else -2.5) * top / one / other)


@PROPERTY
@given(
    st.sampled_from(["", "°", "º", "˚", "o", "deg", "deg.", "degs", "degree", "degrees", "grad"]),
    st.sampled_from(["", " ", "_", "-", ".", "  "]),
    st.sampled_from(["C", "Celsius", "centigrade", "F", "Fahrenheit", "K", "kelvin", "R"]),
    st.sampled_from([str, str.lower, str.upper, str.title]),
)
def test_whatever_is_accepted_as_a_temperature_is_on_its_scale(degree, gap, scale, case):
    kelvin = {"C": 373.15, "F": (100 + 459.67) / 1.8, "K": 100, "R": 100 / 1.8}[scale[0].upper()]
    with suppress(ValueError):
        quantity, unit = parse_quantity(f"100 {case(degree + gap + scale)}", "")
        assert unit.measures("K")
        assert quantity.value == pytest.approx(kelvin)


def test_no_other_word_that_pint_knows_can_scale_a_unit_unseen():
    harmless = {"dimensionless", "count", "in"}  # as in "volume in L"
    for word in set(pint.UnitRegistry()) - harmless:
        with suppress(ValueError):
            assert not parse_unit(f"{word} L").measures("L"), word


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("47 degrees Celsius", 320.15, "K"),
        ("47 deg. C", 320.15, "K"),
        ("47 Grad C", 320.15, "K"),
        ("5 in s", 5, "s"),
        ("1 h 30 min", 5400, "s"),
        ("1h30", 5400, "s"),
        ("01:30:00", 5400, "s"),
        ("– 115 kJ mol−1", -115e3, "J/mol"),
        ("1000 US gal", 1000 * GALLON, "L"),
        ("1000 imp gal", 4.54609, "L"),
        ("100 cu ft", 100 * FOOT**3, "L"),
        ("5 kcal/hK", 5 * 4184 / 3600, "W/K"),
        ("5 kcal/m2h°C", 5 * 4184 / 3600, "W/m^2/K"),
        ("60 MMBtu/h/degF", 60e6 * BTU / 3600 * 1.8, "W/K"),
        ("2 M-1 s-1", 2e-3, "L/mol/s"),
        ("2 dm3mol-1s-1", 2e-3, "L/mol/s"),
        ("1.8 t/h", 0.5, "kg/s"),
        ("300 J/g", 3e5, "kJ/kg"),
        *((f"30 {share}", 0.3, "wt %") for share in ("wt%", "wt.-%", "% w/w", "% by mass")),
        *((f"5 {bar}", 5e5, "Pa") for bar in ("bar", "bara", "bar(a)", "bar abs")),
        *((f"5 {bar}", 5e5 + ATMOSPHERE, "Pa") for bar in ("barg", "BARG", "bar g", "bar (g)")),
        ("5 psia", 5 * PSI, "Pa"),
        ("5 psig", 5 * PSI + ATMOSPHERE, "Pa"),
        ("5 kg/cm2g", 5 * 98066.5 + ATMOSPHERE, "Pa"),
    ],
)
def test_the_spellings_of_the_trade(text, value, unit):
    assert si(text) == pytest.approx(value)
    assert parse_quantity(text, "")[1].measures(unit)


@pytest.mark.parametrize(
    ("text", "value", "sd"),
    [
        ("(47 ± 2) °C", 320.15, 2),
        ("(1.2 ± 0.3) × 10⁻⁴ 1/s", 1.2e-4, 0.3e-4),
        ("5 barg +- 0.1 barg", 5e5 + ATMOSPHERE, 1e4),
        ("30 +- 2 wt %", 0.3, 0.02),
    ],
)
def test_a_deviation_shares_the_unit_but_not_its_zero(text, value, sd):
    quantity, _ = parse_quantity(text, "")
    assert (quantity.value, quantity.sd) == pytest.approx((value, sd))


def test_a_difference_of_gauge_pressures_has_no_atmosphere_in_it():
    assert math.isclose(parse_quantity("0.1 barg", "", difference=True)[0].value, 1e4)


def test_a_share_by_mass_is_no_plain_percentage():
    assert not parse_unit("wt %").measures("%")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("47 degrees", "names no scale"),
        ("60 MBtu/h/degF", "kBtu or MMBtu"),
        ("5 Cal/mol", "cal or kcal"),
        ("2 tons", "tonne"),
        ("4 ML", "milli"),
        ("40 Sm3/h", "standard state"),
        ("30 mol %", "share"),
        ("30 % L", "not a known unit"),
        ("5 barg/min", "not a known unit"),
        ("5 barg +- 10%", "ambiguous"),
        ("40-50 degC", "range"),
        ("1:30", "hours or minutes"),
        ("1.2 ± 0.3 × 10^-4 1/s", "power of ten"),
    ],
)
def test_the_ambiguous_is_refused_by_name(text, says):
    with pytest.raises(ValueError, match=says):
        si(text)
