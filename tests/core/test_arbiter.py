"""The invariants of the one place that commands."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from policies import Command
from supervisor import Sample, Supervisor
from supervisor.config import parse_reactor
from supervisor.core.arbiter import apply_exceptions, arbitrate, demand
from supervisor.core.events import EVENTS, EXCEPTIONS, Action, Condition
from supervisor.core.latch import Evidence, Latch, Limits
from supervisor.event import Event
from supervisor.inputs.state import BatchState
from supervisor.text import Wording
from tests.support.play import no_weaker
from tests.support.signals import bare_reactor

COLDEST, RECIPE, TARGET = 280.0, 320.0, 357.0
LIMITS = Limits(COLDEST, 120.0, Wording(bare_reactor()))
SPENT = BatchState(
    0.0,
    RECIPE,
    0.4,
    RECIPE,
    0.0,
    0.0,
    0.0,
    False,
    RECIPE,
    RECIPE,
    0.0,
    RECIPE,
    5.0,
    False,
    True,
    TARGET,
)
commands = st.builds(Command, st.none() | st.floats(COLDEST, 400), st.booleans(), st.booleans())
held = st.builds(Command, st.none() | st.floats(COLDEST, 400), st.booleans())
events = st.sets(st.sampled_from(sorted(EVENTS)), max_size=4)
seeded = settings(derandomize=True, max_examples=300, deadline=None)


def decide(names, advice, before, dosing, view=SPENT, doubtful=()):
    standing = dict.fromkeys(names, "")
    demanded = demand(standing, (), LIMITS, RECIPE, dosing)
    evidence = Evidence(view, doubtful, dosing)
    return arbitrate(demanded, advice, standing, evidence, Latch(before), LIMITS).command


@seeded
@given(events, events, commands, held, st.booleans())
def test_a_layer_can_only_add_protection(some, more, advice, before, dosing):
    fewer = decide(some, advice, before, dosing)
    assert no_weaker(fewer, advice)
    assert no_weaker(decide(some | more, advice, before, dosing), fewer)


@seeded
@given(events, commands, held, st.booleans(), st.sampled_from(["blind", "stirring_lost"]))
def test_nothing_eases_while_blind_or_unstirred_and_the_feed_stops(
    names, advice, before, dosing, cause
):
    command = decide(names | {cause}, advice, before, dosing)
    assert no_weaker(command, before)
    assert command.stop_feed >= dosing


@seeded
@given(events, commands, held)
def test_nothing_eases_while_a_signal_is_in_doubt(names, advice, before):
    assert no_weaker(decide(names, advice, before, True, doubtful=["FI-1"]), before)


LACKING = [
    {"temperature": RECIPE + 6},
    {"rate": 0.3 / 60},
    {"heat_left": TARGET - RECIPE},
    {"heat_left": math.inf},
    {"warmest_ahead": TARGET - 4},
]


@seeded
@given(held, st.sampled_from(LACKING))
def test_a_release_needs_every_piece_of_evidence(before, lacking):
    assert decide(set(), Command(), before, True) == Command()
    command = decide(set(), Command(), before, True, SPENT._replace(**lacking))
    assert command.stop_feed == before.stop_feed
    assert (command.jacket_setpoint is None) == (before.jacket_setpoint is None)


@seeded
@given(events, st.sets(st.sampled_from(Condition)), st.booleans())
def test_only_a_row_of_the_table_takes_an_events_effect_away(names, met, estimated):
    given_ = [Event(name, estimated=estimated) for name in names]
    covered = {name for row in EXCEPTIONS if row.when in met for name in row.events}
    assert {e.name for e in apply_exceptions(given_, met) if e.note} <= covered
    asked = max((EVENTS[name].action for name in names - covered), default=Action.NONE)
    assert demand(dict.fromkeys(names, ""), met, LIMITS, RECIPE, True) or not asked


def test_no_exception_touches_a_trip():
    trips = [Event(name) for name in ("quench_requested", "limit_passed", "temperature_trip")]
    assert list(apply_exceptions(trips, set(Condition))) == trips


PAIR = parse_reactor("""
name: pair
vessel: {max_temperature: 80 degC}
jacket: {setpoint: 40 degC, min: 10 degC}
sensors:
  A: {measures: temperature, unit: degC, noise: 0.1 K}
  B: {measures: temperature, unit: degC, noise: 0.1 K}
""")


@settings(seeded, max_examples=40)
@given(st.floats(40, 90), st.floats(0, 30), st.floats(40, 90))
def test_a_hotter_reading_never_gives_a_weaker_action(reading, hotter_by, other):
    def command(value):
        supervisor = Supervisor(PAIR)
        for n in range(120):
            share, dither = min(n / 60, 1), 0.05 * math.sin(2.0 * n)
            both = {"A": 40 + share * (value - 40), "B": 40 + share * (other - 40)}
            samples = [Sample(tag, 30.0 * n, t + dither) for tag, t in both.items()]
            status = supervisor.step(30.0 * n, samples)
        return status.command

    assert no_weaker(command(reading + hotter_by), command(reading))
