from typing import get_args

from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.core.alarms import Alarms
from supervisor.core.events import CAUSES, EVENTS
from supervisor.core.orders import Order
from supervisor.event import Event, Name
from supervisor.text import Wording
from tests.support.signals import bare_reactor

REACTION_TIME = 100.0
PLAIN, LATCHING, DELAYED = "divergence_positive", "quench_requested", "flow_blocked"


def state(alarms, name):
    found = [(a.active, a.acknowledged) for a in alarms.report() if a.name == name]
    return found[0] if found else None


def test_an_alarm_that_returns_to_normal_waits_to_be_acknowledged():
    alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
    alarms.update(0, [Event(PLAIN)])
    alarms.update(10, [])
    assert state(alarms, PLAIN) == (True, False)  # its off-delay runs
    alarms.update(30, [])
    assert state(alarms, PLAIN) == (False, False)
    assert alarms.operate(31, Order("acknowledge")).accepted
    alarms.update(32, [])
    assert state(alarms, PLAIN) is None


def test_the_on_delay_ignores_a_brief_cause():
    alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
    for time, events in [
        (0, [Event(DELAYED)]),
        (60, []),
        (70, [Event(DELAYED)]),
        (160, [Event(DELAYED)]),
    ]:
        alarms.update(time, events)
        assert state(alarms, DELAYED) is None
    alarms.update(170, [Event(DELAYED)])
    assert state(alarms, DELAYED) == (True, False)


def test_a_latched_alarm_outlasts_its_cause():
    alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
    alarms.update(0, [Event(LATCHING)])
    assert (alarms.caused, alarms.latched) == ([LATCHING], [])
    alarms.operate(1, Order("acknowledge"))
    alarms.update(9999, [])
    assert list(alarms.active) == alarms.latched == [LATCHING]


def test_shelving_expires_and_is_bounded():
    alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
    assert not alarms.operate(0, Order("shelve", PLAIN)).accepted
    assert not alarms.operate(0, Order("shelve", PLAIN, 1e6)).accepted
    assert not alarms.operate(0, Order("shelve", "nonsense", 60)).accepted
    assert alarms.operate(0, Order("shelve", PLAIN, 60)).accepted
    alarms.update(59, [Event(PLAIN)])
    assert alarms.report()[0].shelved_until == 60
    alarms.update(60, [Event(PLAIN)])
    assert alarms.report()[0].shelved_until is None


names = st.sampled_from([PLAIN, LATCHING])
actions = st.sampled_from(["acknowledge", "shelve", "unshelve", "reset"])
orders = st.builds(Order, actions, st.none() | names, st.none() | st.floats(-1, 500))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 60), st.sets(names), orders), max_size=30))
def test_no_order_ends_an_alarm_whose_cause_stands_and_none_vanishes_unseen(script):
    alarms, time, unseen = Alarms(REACTION_TIME, Wording(bare_reactor())), 0.0, set()
    for wait, causes, order in script:
        time += wait
        before = set(alarms.active)
        alarms.update(time, [Event(name) for name in causes])
        unseen |= causes - before
        assert unseen <= {alarm.name for alarm in alarms.report()}
        assert LATCHING not in before or LATCHING in alarms.active
        if alarms.operate(time, order).accepted and order.action in ("acknowledge", "reset"):
            unseen -= {order.alarm} if order.alarm else {PLAIN, LATCHING}
        assert causes <= set(alarms.active)


def test_every_event_has_one_row_and_no_alarm_is_its_own_cause():
    assert set(get_args(Name)) == EVENTS.keys() >= CAUSES.keys()
    alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
    for time in (0, 10 * REACTION_TIME):
        alarms.update(time, [Event(name) for name in EVENTS])
    folded = {alarm.name: alarm.folded_under for alarm in alarms.report()}
    assert all(folded[cause] is None for cause in folded.values() if cause)


def test_consequences_fold_under_their_cause_unless_it_is_shelved_or_less_urgent():
    def folded(*names, shelve=None):
        alarms = Alarms(REACTION_TIME, Wording(bare_reactor()))
        alarms.operate(0, Order("shelve", shelve, 60))
        alarms.update(0, [Event(name) for name in names])
        return {alarm.name: alarm.folded_under for alarm in alarms.report() if alarm.folded_under}

    effects = ("cooling_lost", "runaway_forecast", "no_return_near", "recovery_active")
    assert folded("stirring_lost", *effects) == dict.fromkeys(effects, "stirring_lost")
    assert folded("stirring_lost", "cooling_lost", shelve="stirring_lost") == {}
    assert folded("off_recipe", "no_return_near") == {}


def test_a_note_raises_no_alarm_but_keeps_one_from_chattering():
    alarms, note = (
        Alarms(REACTION_TIME, Wording(bare_reactor())),
        [Event(PLAIN, "0.01 1/s", note=True)],
    )
    alarms.update(0, note)
    assert (alarms.report(), alarms.notes(note)[0].name) == ((), PLAIN)
    alarms.update(10, [Event(PLAIN)])
    alarms.update(1000, note)
    assert (state(alarms, PLAIN), alarms.notes(note)) == ((True, False), ())
