"""`exoguard diff`: what counts as a change, and how it is judged."""

import json
import re
import typing
from itertools import pairwise

import pytest

from plant_sim.examples import EXAMPLES
from supervisor.config import InputError, Reactor, load_reactor
from supervisor.config.control import Control
from supervisor.config.fields import Section
from supervisor.config.normal import recipe_digest
from supervisor.edge.reactor_file import is_same_reactor
from supervisor.offline.diff import Effect, compare_files
from supervisor.offline.diff.effects import UNCLASSIFIED
from supervisor.offline.diff.rules import RULES, rule_for
from tests.support import R101, edited, multipurpose
from tests.support.service import invoke

ONE, MANY = R101.read_text(), multipurpose.FILE
WEAKENS, REVIEW, STRENGTHENS, HARMLESS = Effect
WRITES = "gateway: {profile: plain, write: {stop_feed: XV, heartbeat: HB}}\n"


@pytest.fixture
def files(tmp_path):
    def write(text, *changes):
        (tmp_path / "old.yaml").write_text(text)
        (tmp_path / "new.yaml").write_text(edited(text, changes))
        return tmp_path / "old.yaml", tmp_path / "new.yaml"

    return write


@pytest.fixture
def changes(files):
    return lambda *arguments: compare_files(*files(*arguments)).changes


def test_every_key_has_a_rule_and_every_rule_a_key():
    """If this fails, give the new key a row in supervisor/offline/diff/rules.py."""
    found, queue = set(), [Reactor]
    while queue:
        if isinstance(each := queue.pop(), type) and issubclass(each, Section):
            if each not in found:
                found.add(each)
                queue += [field.annotation for field in each.written_fields().values()]
                queue += each.__subclasses__()
        else:
            queue += typing.get_args(each)
    keys = {(section, key) for section in found for key in section.written_fields()}
    assert [(s.__name__, key) for s, key in keys if rule_for(s, key) is UNCLASSIFIED] == []
    assert {(section, key) for section, rules in RULES.items() for key in rules} <= keys
    assert all(rule.because for rules in RULES.values() for rule in rules.values() if rule.weaker)


def test_a_key_without_a_rule_never_passes(files, monkeypatch):
    monkeypatch.delitem(RULES[Control], "horizon")
    done = invoke("diff", *files(ONE, ("policy: predictive", "horizon: 24 h")))
    assert done.exit_code == 3 and "has not been classified" in done.output


@pytest.mark.parametrize(
    ("text", "old", "new"),
    [
        (ONE, "87 degC", "188.6 degF  # the same"),
        (ONE, "32 kW/K +- 30%", "32000 W/K +- 9.6 kW/K"),
        (ONE, "4000 kJ/m^3/K", "16 MJ/K"),
        (ONE, "A: 4 mol/L", "A: 16 kmol"),
        (ONE, "1e-4 1/s", "0.36 1/h"),
        (ONE, "orders: {A: 1, B: 1}", "orders: {B: 1}"),
        (ONE, "  plain:\n", "  plain:\n    prior: 0.5\n"),
        (ONE, "A -> B", "1 A → B"),
        (ONE, "unit: degC", "unit: °C"),
        (ONE, "policy: predictive", "reaction_time: 2 min\n  trip_temperature: 85.5 degC"),
        (MANY, "{phase: AGE, hold: 30 min}", "{phase: age, hold: 0.5 h, setpoint: 40 degC}"),
        (MANY, "hold: 30 min}", "hold: 30 min, max_temperature: 95 degC}"),
        (MANY, "DOSE, feed: halide}", "DOSE, feed: halide, portion: 92%}"),
        (MANY, "  ester:", "  ESTER:"),
        (
            edited(MANY, [("AGE, hold: 30 min", "AGE, hold: 30 min, repeat: 2")]),
            ", repeat: 2}",
            "}\n      - {phase: AGE, hold: 30 min}",
        ),
        (
            edited(MANY, [("vessel: {heat", "vessel: {density: 900 kg/m^3, heat")]),
            "rate: 10 L/min, volume: 600 L",
            "rate: 540 kg/h, mass: 540 kg",
        ),
        (
            edited(ONE, [("setpoint: 47 degC", "setpoint: [47 degC, {hold: 2 h}]")]),
            "{hold: 2 h}",
            "{hold: 1 h}, {hold: 60 min}",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_another_spelling_is_no_change(changes, text, old, new):
    assert changes(text, (old, new)) == []


@pytest.mark.parametrize(
    ("text", "old", "new", "key", "effect", "back"),
    [
        (ONE, "87 degC", "90 degC", "vessel.max_temperature", WEAKENS, STRENGTHENS),
        (ONE, "32 kW/K", "40 kW/K", "vessel.ua", WEAKENS, REVIEW),
        (ONE, "+- 30%", "+- 10%", "vessel.ua", WEAKENS, REVIEW),
        (ONE, "-115", "-90", "models.plain.reactions.1.enthalpy", WEAKENS, REVIEW),
        (ONE, "1e-4 1/s", "2e-4 1/s", "models.plain.reactions.1.k", REVIEW, REVIEW),
        (ONE, "min: 17", "min: 27", "jacket.min", WEAKENS, REVIEW),
        (ONE, "closed_loop", "advisory", "control.mode", WEAKENS, REVIEW),
        (ONE, "policy: predictive", "margin: 1 K", "control.margin", WEAKENS, STRENGTHENS),
        (ONE, "  AI-103", "  # AI-103", "sensors.AI-103", WEAKENS, REVIEW),
        (ONE, "AI-103", "AI-104", "sensors", REVIEW, REVIEW),
        (ONE, "0.1 K}", "0.1 K, error_codes: [85]}", "sensors.TI-101.error_codes", WEAKENS, REVIEW),
        (ONE, "name: r101", "name: r101\nrevision: 2", "revision", HARMLESS, HARMLESS),
        (ONE + WRITES, "stop_feed: XV, ", "", "gateway.write.stop_feed", WEAKENS, REVIEW),
        (MANY, "initiation: true, ", "", "initiation", WEAKENS, STRENGTHENS),
        (MANY, "AGE, ", "AGE, work_up: cleaning, ", "work_up", WEAKENS, STRENGTHENS),
        (MANY, "      - {phase: AGE, hold: 30 min}\n", "", "step", WEAKENS, REVIEW),
        (MANY, "600 kJ/L", "500 kJ/L", "feeds.dose.heat", WEAKENS, REVIEW),
        (MANY, MANY[MANY.index("  grignard:") :], "", "recipe", WEAKENS, REVIEW),
    ],
    ids=lambda value: value[:30],
)
def test_a_change_and_its_reverse(files, text, old, new, key, effect, back):
    paths = files(text, (old, new))
    for order, expected in ((paths, effect), (paths[::-1], back)):
        (change,) = (change for change in compare_files(*order).changes if change.key == key)
        assert change.effect == expected and bool(change.why) == (expected in (WEAKENS, REVIEW))


def test_a_short_time_constant_weakens_a_file_that_stated_none(changes):
    unstated = ONE.replace("time_constant: 120 s", "# no lag")
    assert not changes(unstated, ("# no lag", "time_constant: 120 s"))
    (change,) = changes(unstated, ("# no lag", "time_constant: 30 s"))
    assert (change.key, change.effect) == ("jacket.time_constant", WEAKENS)


def test_a_limit_is_told_for_each_step_that_has_it_in_the_instruments_unit(changes):
    fahrenheit = edited(MANY, [("temperature, unit: degC", "temperature, unit: degF")])
    found = [c for c in changes(fahrenheit, ("75 degC", "80 degC")) if c.key == "max_temperature"]
    assert [(c.recipe, c.step, c.old, c.new) for c in found] == [
        ("grignard", step, "167 °F", "176 °F") for step in ("HEAT", "INIT", "DOSE", "COOL")
    ]


def test_a_lower_trip_that_raises_the_trip_of_one_step_weakens_it(changes):
    """A stated trip applies only in a step whose limit is not under it."""
    trip = ("  ester:\n", "  ester:\n    control: {trip_temperature: 62 degC}\n")
    text = edited(MANY, [trip, ("76 degC", "50 degC")])
    found = {c.step: (c.old, c.new, c.effect) for c in changes(text, ("62 degC", "59.5 degC"))}
    assert found["DOSE"] == ("58.5 °C", "59.5 °C", WEAKENS)
    assert found["AGE"] == ("62 °C", "59.5 °C", STRENGTHENS)


def test_a_value_is_shown_as_the_file_writes_it_unless_another_key_has_changed_it(changes):
    by_mass = ("vessel: {heat", "vessel: {density: 900 kg/m^3, heat"), ("10 L/min", "540 kg/h")
    text = edited(MANY, by_mass)
    for edit, shown in (
        (("540 kg/h", "10 kg/min"), ("9 kg/min", "10 kg/min")),
        (("900 kg/m^3", "750 kg/m^3"), ("10 L/min", "12 L/min")),
    ):
        (rate,) = (change for change in changes(text, edit) if change.key == "feeds.dose.rate")
        assert (rate.old, rate.new, rate.effect) == (*shown, WEAKENS)


def test_the_rows_of_normal_are_summed_up(changes):
    reactor = load_reactor(R101)
    rows = (
        f"    - {{at: {n} min, temperature: [45 degC, {50 + n % 2} degC], dosing: [0%, 9{n}%]}}\n"
        for n in range(40)
    )
    digest = recipe_digest(reactor.setpoint, reactor.feeds)
    text = f"{ONE}normal:\n  batches: 9\n  recipe_digest: '{digest}'\n  ranges:\n{''.join(rows)}"
    wider = text.replace("51 degC", "54 degC").replace("[0%", "[5%")
    temperature, dosing = changes(text, (text, wider))
    assert (temperature.key, temperature.effect) == ("normal.ranges.temperature", WEAKENS)
    assert temperature.new == "45 °C to 54 °C (wider by up to 3 K in 20 of 40 periods)"
    assert dosing.effect == STRENGTHENS and "narrower in 40 of 40" in dosing.new
    (dropped,) = changes(text, (", dosing: [0%, 97%]", ""))
    assert dropped.effect == WEAKENS and "no longer judged in 1 of 40" in dropped.new


def test_the_command_s_text_data_and_exit_codes(files):
    for edits, code in (
        ([], 0),
        ([("60 degC", "58 degC")], 0),
        ([("gain: 5", "gain: 6")], 3),
        ([("gain: 5", "gain: 6"), ("60 degC", "62 degC")], 1),
    ):
        done = invoke("diff", *(paths := files(MANY, *edits)))
        assert done.exit_code == code
    assert "All recipes\n  REVIEW       controller.gain: 5 -> 6\n" in done.output
    assert "Recipe ester; step DOSE\n  WEAKENS      max_temperature: 60 °C -> 62 °C" in done.output
    data = json.loads(invoke("diff", *paths, "--json").output)
    assert [c["recipe"] for c in data["changes"] if c["key"] == "controller.gain"] == [
        "ester",
        "grignard",
    ]
    with pytest.raises(InputError, match=r"new\.yaml:4"):
        invoke("diff", *files(MANY, ("gain: 5", "gain: much")))


def test_a_change_under_the_same_revision_needs_review(changes):
    text, stricter = "revision: 4\n" + ONE, ("87 degC", "85 degC")
    assert changes(text, stricter)[0].effect == REVIEW
    revised = changes(text, stricter, ("revision: 4", "revision: 5"))
    assert {change.effect for change in revised} == {HARMLESS, STRENGTHENS}


def test_any_two_examples_can_be_compared():
    for old, new in pairwise(sorted(EXAMPLES.glob("*.yaml"))):
        done = invoke("diff", old, new)
        assert done.exit_code in (1, 3) and " is still " not in done.output


@pytest.mark.parametrize("name", ["closed-dosing", "electrodes", "microreactor", "steps"])
def test_no_changed_number_goes_unseen(files, name):
    text = MANY if name == "steps" else (EXAMPLES / f"{name}.yaml").read_text()
    text, seen = re.sub(r"#.*", "", text), 0
    for number in re.finditer(r"(?<![\w^.])\d[\d.]*(?![\w/])", text):
        new = f"{text[: number.start()]}{1.01 * float(number[0]):g}{text[number.end() :]}"
        try:
            found = compare_files(*files(text, (text, new)))
        except InputError:
            continue
        if not is_same_reactor(found.old.whole.value, found.new.whole.value):
            seen += 1
            assert found.changes, text[number.start() - 30 : number.end()]
            assert all(c.old != c.new and c.effect != HARMLESS for c in found.changes)
    assert seen > 15
