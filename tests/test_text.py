"""Messages carry numbers, and each plant reads them in its own units."""

import pytest

from supervisor.config.units import Uncertain
from supervisor.text import Wording, joined, text
from tests.support.signals import bare_reactor

FAHRENHEIT = Wording(bare_reactor({"T": "{measures: temperature, unit: degF}"}))


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (text("{:temperature} and {:temperature}", 373.15, 233.15), "212.0 °F and -40.0 °F"),
        (text("rises by {:.3g K}/min", 2.5), "rises by 4.5 °F/min"),
        (text("it holds {:.0f K}", Uncertain(50, 5)), "it holds 90 ± 9 °F"),
        (text("for {:duration}; {}", 150, text("by {:.0f K}", 10)), "for 2.5 min; by 18 °F"),
        (joined(["A", text("{:.0f K}", 5)]), "A, 9 °F"),
    ],
)
def test_temperatures_and_differences_convert_each_in_their_way(words, expected):
    assert FAHRENHEIT(words) == expected


@pytest.mark.parametrize("tag", ["TI 5 K", "20 °C loop", "{0}", "{:temperature}"])
def test_a_tag_stays_as_it_is_written(tag):
    assert FAHRENHEIT(tag) == tag
    assert FAHRENHEIT(text("{} reads {:temperature}", tag, 273.15)) == f"{tag} reads 32.0 °F"
