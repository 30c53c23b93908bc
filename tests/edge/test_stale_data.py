"""Old, dead and doubtful signals are not believed."""

import pytest

from tests.support import sparkplug as spb
from tests.support.gateways import EPOCH, SWITCHES, Bench, iso, kepware
from tests.support.service import HOT

BY_EXCEPTION = "profile: kepware, topic: t, heartbeat: TICK"
START = {"TI-101": 47, "TI-102": 47, "RUN": True, "OK": True, "TICK": 0}


def running(section=BY_EXCEPTION, seconds=20):
    bench = Bench(section, SWITCHES, HOT)
    bench.hear(0, kepware(0, START))
    tick(bench, range(1, seconds))
    return bench


def tick(bench, times, error=0):
    for now in times:
        bench.hear(now, kepware(now + error, {"TICK": now}))


@pytest.mark.parametrize("section", [BY_EXCEPTION, "profile: kepware, topic: t"])
@pytest.mark.parametrize("sent", [-600, 20], ids=["old message", "old value"])
@pytest.mark.parametrize("reconnected", [False, True])
def test_an_old_permit_or_batch_overrules_nothing(section, sent, reconnected):
    bench = running(section)
    if reconnected:
        bench.intake.interrupt()
    bench.hear(20, kepware(sent, {"OK": False, "RUN": False, "TI-101": 20}, changed=-600))
    tick(bench, range(21, 26))
    assert bench.status.in_control and bench.status.command.acts
    assert [bench.status.sensors[tag].value for tag in ("OK", "RUN", "TI-101")] == [1, 1, 320.15]


def test_a_replay_of_several_old_messages_is_not_taken_for_a_clock():
    bench = running(seconds=3)
    for now in range(3, 9):
        bench.hear(now - 0.5, kepware(now - 600, {"OK": now % 2 == 1}))
        tick(bench, [now])
    assert bench.value("OK") == 1 and "clock_jumped" not in bench.events


def test_an_old_failure_does_not_end_a_held_value_but_a_new_one_does():
    bench = running()
    bench.hear(20, kepware(-600, {"TI-101": None}))
    assert "TI-101" in bench.hear(22, kepware(22, {"TICK": 22}))
    bench.hear(23, kepware(23, {"TI-101": None}, changed=-600))
    assert "TI-101" not in bench.hear(25, kepware(25, {"TICK": 25}))
    assert bench.hear(26, kepware(26, {"TI-101": 47}, changed=0)) == {"TI-101": 47}


def test_an_old_heartbeat_vouches_for_nothing():
    bench = running()
    assert bench.hear(40, kepware(5, {"TICK": 5})) == {}


def test_an_old_message_after_a_restart_is_not_held():
    bench = Bench(BY_EXCEPTION, SWITCHES)
    bench.intake.resume(EPOCH, 0.0, 0.0)
    bench.hear(1, kepware(-600, {"OK": False}))
    bench.hear(1, kepware(-600, {"RUN": True}), retained=True)
    assert bench.hear(3, kepware(3, {"TICK": 3})) == {"RUN": 1}


def test_a_change_just_as_the_clock_is_stepped_back_is_not_lost():
    bench = running()
    bench.hear(20, kepware(20 - 3600, {"OK": False, "TICK": 20}))
    tick(bench, range(21, 28), error=-3600)
    assert bench.value("OK") == 0 and "clock_jumped" in bench.events
    bench.hear(28, kepware(-5, {"OK": True}))
    tick(bench, range(29, 33), error=-3600)
    assert bench.value("OK") == 0, "a message from before the step"


def test_one_stamp_from_the_future_does_not_overrule_all_that_follow():
    bench = running()
    bench.hear(20, kepware(86400, {"OK": False}))
    bench.hear(21, kepware(21, {"OK": True}))
    tick(bench, range(22, 26))
    assert bench.value("OK") == 1


def test_a_gateway_that_boots_on_its_saved_time_does_not_age_the_batch():
    bench = Bench("")
    for now in range(8):
        message = {"time": EPOCH + now - 7200 * (now < 2), "value": 47 + now / 100}
        bench.hear(now, message, "exoguard/r101/in/TI-101")
    assert bench.status.batch_time == pytest.approx(7, abs=0.1) and "clock_jumped" in bench.events


def test_an_answer_to_each_write_cannot_set_off_the_next():
    bench = Bench("profile: kepware, topic: t, report_by_exception: true")
    bench.hear(0, kepware(0, {"TI-101": 47}))
    first = bench.status
    for n in range(1, 100):
        bench.hear(n / 1000, kepware(n / 1000, {"XG_BEAT": n}))
    assert bench.status is first


def telegraf(at, fields, **tags):
    return {"name": "opcua", "tags": tags, "fields": fields, "timestamp": EPOCH + at}


@pytest.mark.parametrize("beat", ["heartbeat: TICK", "report_by_exception: true"])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_node_that_telegraf_stops_polling_is_lost(beat, noise):
    bench = Bench(f"profile: telegraf, topic: t, {beat}")
    bench.hear(0, telegraf(0, {"TI-102": 47}, id="j"))
    for now in range(40):
        if now < 5:
            bench.hear(now, telegraf(now, {"TI-101": 47 + noise * now}, id="r"))
        bench.hear(now, telegraf(now, {"TICK": now}, id="tick"))
    assert bench.status.blind
    assert bench.value("TI-102"), "this one is sent only when it changes"


def test_telegraf_s_quality_may_be_a_tag_and_may_come_without_a_value():
    bench, bad = Bench("profile: telegraf, topic: t"), "StatusBadSensorFailure (0x808C0000)"
    assert bench.hear(0, telegraf(0, {"TI-101": 40}, Quality="OK (0x0)")) == {"TI-101": 40}
    assert bench.hear(1, telegraf(1, {"TI-101": 40.1}, Quality=bad)) == {}
    bench.hear(2, telegraf(2, {"Quality": bad}))
    assert bench.status.sensors["TI-101"].rejected == 2 and not bench.intake.ambiguity(2)


def frame(at, fields, writer=1, **header):
    message = {"DataSetWriterId": writer, "Timestamp": iso(at), **header}
    return {"Messages": [message | ({"Payload": fields} if fields else {})]}


# A profile, a label of its sources, and the message and topic of source 1 or 2.
SOURCES = {
    "opcua": ("DataSetWriterId", lambda at, n, v: (frame(at, {"T": v}, n), "t")),
    "telegraf": ("unit", lambda at, n, v: (telegraf(at, {"T": v}, unit=str(n)), "t")),
    "neuron": ("node", lambda at, n, v: ({"node": str(n), "values": {"T": v}}, "t")),
    "kepware": ("topic", lambda at, n, v: (kepware(at, {"T": v}), str(n))),
    "json": ("topic", lambda at, n, v: ({"T": v}, str(n))),
}


def two_sources(profile, keys):
    bench, given = Bench(f"profile: {profile}, topic: '+', {keys}"), set()
    for now in range(20):
        for source, value in ((1, 40.1), (2, 72.5)):
            given |= bench.hear(now, *SOURCES[profile][1](now, source, value)).items()
    return given, bench.intake.ambiguity(20)


@pytest.mark.parametrize("profile", SOURCES)
def test_two_sources_are_never_merged_and_the_file_may_choose(profile):
    label = SOURCES[profile][0]
    given, alarm = two_sources(profile, "tags: {TI-101: T}")
    assert given == {("TI-101", 40.1)} and f"{{{label}: 1}} and {{{label}: 2}}" in alarm
    keys = f"tags: {{TI-101: T, TI-102: T}}, source: {{{label}: 2}}"
    keys += f", sources: {{TI-102: {{{label}: 1}}}}"
    assert two_sources(profile, keys) == ({("TI-101", 72.5), ("TI-102", 40.1)}, None)


@pytest.mark.parametrize("profile", SOURCES)
def test_a_source_that_the_file_does_not_choose_is_no_sign_of_life(profile):
    label, say = SOURCES[profile]
    keys = f"tags: {{TI-101: T}}, report_by_exception: true, source: {{{label}: 1}}"
    bench = Bench(f"profile: {profile}, topic: '+', {keys}")
    assert bench.hear(0, *say(0, 1, 40.1)) == {"TI-101": 40.1}
    assert bench.hear(5, *say(5, 2, 72.5)) == {}


def test_another_group_of_the_same_neuron_node_is_a_sign_of_life():
    bench = Bench("profile: neuron, topic: t, report_by_exception: true")
    bench.hear(0, {"node": "plc", "group": "slow", "values": {"TI-101": 47}})
    assert bench.hear(5, {"node": "plc", "group": "fast", "values": {"N": 1}}) == {"TI-101": 47}


def test_json_sources_may_be_told_apart_by_a_path():
    bench = Bench("profile: json, topic: t, source: {from.plc: b}")
    assert bench.hear(0, {"from": {"plc": "a"}, "TI-101": 1}) == {}
    assert bench.hear(1, {"from": {"plc": "b"}, "TI-101": 2}) == {"TI-101": 2}


def test_a_source_that_replaces_a_silent_one_is_followed_and_the_alarm_ends():
    bench = Bench("profile: opcua, topic: t")
    bench.hear(0, frame(0, {"TI-101": 40}, 1))
    assert bench.hear(6, frame(6, {"TI-101": 41}, 2)) == {"TI-101": 41}
    assert bench.intake.ambiguity(6) and not bench.intake.ambiguity(100)


OPC_UA = "profile: opcua, topic: t, report_by_exception: true"


def test_another_writer_s_messages_do_not_vouch_for_a_value():
    bench = Bench(OPC_UA)
    bench.hear(0, frame(0, {"TI-101": 47}))
    assert bench.hear(2, frame(2, {"TI-102": 30}, writer=2)) == {"TI-102": 30}
    assert bench.hear(4, frame(4, {})) == {"TI-101": 47}


@pytest.mark.parametrize("revealed_by", [{"TI-102": 31}, {}], ids=["data", "keep-alive"])
def test_after_a_lost_delta_frame_nothing_is_held_until_it_is_sent_again(revealed_by):
    bench = Bench(OPC_UA)
    bench.hear(0, frame(0, {"TI-101": 47, "TI-102": 30}, SequenceNumber=2**32 - 1))
    assert "TI-101" in bench.hear(2, frame(2, {}, SequenceNumber=0))
    assert "TI-101" in bench.hear(4, frame(4, {"TI-102": 29}, SequenceNumber=0))
    assert bench.hear(5, frame(0, {"TI-101": 20}, SequenceNumber=2**32 - 1)) == {}
    assert not bench.events
    assert bench.hear(6, frame(6, revealed_by, SequenceNumber=2)) == revealed_by
    assert "skips to 2" in bench.events["messages_lost"]
    bench.hear(8, frame(8, {"TI-101": 48, "TI-102": 31}, SequenceNumber=2 + bool(revealed_by)))
    assert bench.hear(10, frame(10, {})) == {"TI-101": 48, "TI-102": 31}


def test_a_publisher_that_restarts_its_count_is_read_on():
    bench = Bench(OPC_UA)
    bench.hear(0, frame(0, {"TI-101": 47}, SequenceNumber=900))
    assert bench.hear(9, frame(9, {"TI-101": 48}, SequenceNumber=5)) == {"TI-101": 48}


class SparkplugBench(Bench):
    def __init__(self):
        super().__init__("profile: sparkplug, topic: spBv1.0/g/n")
        self.seq = -1
        declared = {"TI-101": 47.0, "TI-102": 47.0, "AI-103": 4.0}
        births = [spb.metric(name=tag, type=spb.DOUBLE, double=v) for tag, v in declared.items()]
        self.say(0, spb.session(1), *births, kind="NBIRTH")

    def say(self, at, *metrics, kind="NDATA"):
        self.seq += 1
        message = spb.payload(self.seq, *metrics, time=spb.MS + 1000 * at)
        return self.hear(at, message, f"spBv1.0/g/{kind}/n")


@pytest.mark.parametrize("age", [3600, 1, None], ids=["an hour old", "a second old", "unstamped"])
def test_historical_sparkplug_values_are_no_readings_and_no_sign_of_life(age):
    bench = SparkplugBench()
    for now in range(1, 60):
        stamp = {} if age is None else {"time": spb.MS + 1000 * (now - age)}
        old = spb.metric(name="TI-101", historical=1, double=47.0 + now, **stamp)
        assert bench.say(now, old) == {}
    assert bench.say(60, spb.metric(name="TI-101", double=47.1))["TI-101"] == 47.1
    assert not bench.status.command.acts


def test_a_historical_analyser_result_is_used_at_its_own_time():
    bench = SparkplugBench()
    bench.say(100, spb.metric(name="TI-101", double=47.1))
    old = spb.metric(name="AI-103", historical=1, double=3.98, time=spb.MS + 40_000)
    assert bench.say(101, old) == {"AI-103": 3.98}
    assert bench.status.sensors["AI-103"].age == pytest.approx(60, abs=2)


STAMPED = {
    "native": ("", lambda at, v: ({"time": EPOCH + at, "value": v}, "exoguard/r101/in/TI-101")),
    "kepware": ("topic: t", lambda at, v: (kepware(at, {"TI-101": v}), "t")),
    "opcua": ("topic: t", lambda at, v: (frame(at, {"TI-101": v}), "t")),
    "telegraf": ("topic: t", lambda at, v: (telegraf(at, {"TI-101": v}), "t")),
    "neuron": (
        "topic: t",
        lambda at, v: ({"timestamp": 1000 * (EPOCH + at), "values": {"TI-101": v}}, "t"),
    ),
    "plain": ("", lambda at, v: ({"timestamp_ms": 1000 * (EPOCH + at), "value": v}, "TI-101")),
}


@pytest.mark.parametrize("profile", STAMPED)
def test_stored_readings_that_follow_newer_ones_do_not_trip(profile):
    keys, message = STAMPED[profile]
    bench = Bench(f"profile: {profile}, {keys}")
    for now in range(20):
        bench.hear(now, *message(now, 47 + now % 3 / 20))
    for n in range(50):
        assert bench.hear(20 + n / 1000, *message(n - 3600, 47 + n)) == {}
    assert bench.hear(21, *message(21, 47.2)) == {"TI-101": 47.2}
    assert not bench.status.command.acts
