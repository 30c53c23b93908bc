from hypothesis import given, settings
from hypothesis import strategies as st

from supervisor.core.alarms import Alarms
from supervisor.core.orders import Order

PACE = 100.0
PLAIN, LATCHING, DELAYED = "divergence_positive", "quench_requested", "flow_blocked"


def state(alarms, name):
    found = [(a.active, a.acknowledged) for a in alarms.report() if a.name == name]
    return found[0] if found else None


def test_an_alarm_that_returns_to_normal_waits_to_be_acknowledged():
    alarms = Alarms(PACE)
    alarms.update(0, {PLAIN: ""})
    alarms.update(10, {})
    assert state(alarms, PLAIN) == (True, False)  # its off-delay runs
    alarms.update(30, {})
    assert state(alarms, PLAIN) == (False, False)
    assert alarms.operate(31, Order("acknowledge")).accepted
    alarms.update(32, {})
    assert state(alarms, PLAIN) is None


def test_the_on_delay_ignores_a_brief_cause():
    alarms = Alarms(PACE)
    for time, events in [(0, {DELAYED: ""}), (60, {}), (70, {DELAYED: ""}), (160, {DELAYED: ""})]:
        alarms.update(time, events)
        assert state(alarms, DELAYED) is None
    alarms.update(170, {DELAYED: ""})
    assert state(alarms, DELAYED) == (True, False)


def test_a_latched_alarm_resets_only_once_its_cause_has_gone():
    alarms = Alarms(PACE)
    alarms.update(0, {LATCHING: ""})
    assert not alarms.operate(1, Order("reset")).accepted
    alarms.operate(1, Order("acknowledge"))
    alarms.update(9999, {})
    assert alarms.active == [LATCHING]
    assert alarms.operate(9999, Order("reset", LATCHING)).accepted
    assert alarms.report() == ()


def test_shelving_expires_and_is_bounded():
    alarms = Alarms(PACE)
    assert not alarms.operate(0, Order("shelve", PLAIN)).accepted
    assert not alarms.operate(0, Order("shelve", PLAIN, 1e6)).accepted
    assert not alarms.operate(0, Order("shelve", "nonsense", 60)).accepted
    assert alarms.operate(0, Order("shelve", PLAIN, 60)).accepted
    alarms.update(59, {PLAIN: ""})
    assert alarms.report()[0].shelved_until == 60
    alarms.update(60, {PLAIN: ""})
    assert alarms.report()[0].shelved_until is None


names = st.sampled_from([PLAIN, LATCHING])
actions = st.sampled_from(["acknowledge", "shelve", "unshelve", "reset"])
orders = st.builds(Order, actions, st.none() | names, st.none() | st.floats(-1, 500))


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 60), st.sets(names), orders), max_size=30))
def test_no_order_ends_an_alarm_whose_cause_stands_and_none_vanishes_unseen(script):
    alarms, time, unseen = Alarms(PACE), 0.0, set()
    for wait, causes, order in script:
        time += wait
        before = set(alarms.active)
        alarms.update(time, dict.fromkeys(causes, ""))
        unseen |= causes - before
        assert unseen <= {alarm.name for alarm in alarms.report()}
        assert LATCHING not in before or LATCHING in alarms.active
        if alarms.operate(time, order).accepted and order.action in ("acknowledge", "reset"):
            unseen -= {order.alarm} if order.alarm else {PLAIN, LATCHING}
        assert causes <= set(alarms.active)
