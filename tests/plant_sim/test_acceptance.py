"""The acceptance drills against right and wrong PLC programs, on a clock of the test's own."""

import pytest

from plant_sim.acceptance.channel import Channel, Moment, opened
from plant_sim.acceptance.drills import run_drills
from plant_sim.acceptance.report import write_record
from plant_sim.acceptance.rig import Rig, check_file
from plant_sim.field.server import Endpoint
from plant_sim.field.wiring import Wiring
from supervisor.config import InputError, parse_reactor
from supervisor.edge.gateway.protocol import Point
from tests.support import edited
from tests.support.mosquitto import Mosquitto, wait_for
from tests.support.service import Peer
from tests.support.stand_in_plc import REACTOR, WRONG, Program, gateway_section

WATCHDOG = 6.0
WITHOUT_PERMIT_TAG = ("  OK: {measures: permit}\n", "")


class Loop(Channel):
    """The PLC makes one scan each time that the rig listens."""

    now, unready, stuck_at, hides_quality = 0.0, None, None, False

    def __init__(self, reactor, wiring, program):
        super().__init__(reactor)
        self._image, self._program, self.written, self._expired = wiring.image, program, {}, False
        self._image.clients = 1

    @property
    def moment(self):
        return Moment(self.now, None)

    def write(self, command, heartbeat, made, idle):
        active = command.jacket_setpoint is not None
        self.written = {"jacket_setpoint": (command.jacket_setpoint or idle) - 273.15}
        self.written |= {"active": active, "stop_feed": command.stop_feed, "heartbeat": heartbeat}
        self._expired = self.now > made.time + self._reactor.control.valid_for

    def listen(self, seconds):
        self.now += 2 * seconds
        scanned = self._program.scan(self.now, self._image.inputs, self.written, self._expired)
        self._image.outputs, tags = scanned
        if self.stuck_at:
            tags["TI"] = self.stuck_at, True
        for tag, (value, good) in tags.items():
            self.points[tag] = Point(tag, value, None, good or self.hides_quality)

    def _publish(self, messages):
        raise NotImplementedError


def rig_with(wrong=None, changes=(), watchdog=WATCHDOG):
    reactor = parse_reactor(edited(REACTOR, changes))
    wiring = Wiring(reactor)
    return Rig(reactor, wiring, Loop(reactor, wiring, Program(reactor, watchdog, wrong)), WATCHDOG)


def failures(rig):
    rig.connect("here", 20)
    return {d.name: d.verdict.headline for d in run_drills(rig) if not d.verdict.passed}


@pytest.mark.parametrize("changes", [[], [WITHOUT_PERMIT_TAG]], ids=["permit tag", "no permit tag"])
class TestPrograms:
    def test_the_reference_block_passes(self, changes):
        assert failures(rig := rig_with(changes=changes)) == {}
        assert rig.found == (rig.own, False), "it leaves no cap and no hold"

    @pytest.mark.parametrize("wrong", WRONG)
    def test_wrong_logic_fails_first_in_its_own_drill(self, changes, wrong):
        drill = {
            "high select": "low-select",
            "no watchdog": "watchdog",
            "cooling dropped": "watchdog",
            "old heartbeat accepted": "stale-command",
            "expired command accepted": "stale-command",
            "hold dropped": "watchdog",
            "permit ignored": "permit",
            "no clamp": "clamp",
            "no feed stop": "feed-stop",
            "heartbeat must rise": "heartbeat",
        }[wrong]
        failed = list(failures(rig_with(wrong, changes)))
        assert failed[0] == drill
        assert drill != "watchdog" or failed == ["watchdog", "link-loss"]

    @pytest.mark.parametrize("watchdog", [2.0, 15.0], ids=["early", "late"])
    def test_a_watchdog_that_is_not_as_stated_fails(self, changes, watchdog):
        assert {"watchdog", "link-loss"} <= failures(rig_with(None, changes, watchdog)).keys()


def test_a_plc_that_hides_a_failed_thermometer_fails():
    rig = rig_with()
    rig.channel.hides_quality = True
    assert list(failures(rig)) == ["thermometer"]


def test_nothing_is_written_to_a_plc_whose_thermometer_is_not_the_field_s():
    rig = rig_with()
    rig.channel.stuck_at = 26.0
    with pytest.raises(InputError, match="TI to follow the simulated field"):
        rig.connect("here", 20)
    assert not rig.channel.written


def test_the_test_stops_if_the_plc_goes_back_to_its_real_inputs():
    rig = rig_with()
    rig.connect("here", 20)
    rig.channel.stuck_at = 80.0
    rig.channel.listen(0.05)
    with pytest.raises(InputError, match="no longer follows the simulated field"):
        list(run_drills(rig))
    assert not rig.channel.written


def test_it_refuses_to_run_beside_a_supervisor(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        Peer(broker.url, "fast") as supervisor,
        opened(parse_reactor(REACTOR), broker.url, tmp_path) as channel,
    ):
        supervisor.publish("status", {})
        with pytest.raises(InputError, match="a supervisor is at work on 'fast'"):
            wait_for(lambda: channel.listen(0.05))


def test_a_file_whose_commands_cannot_be_fresh_is_refused():
    section = "gateway: {profile: plain, write: {jacket_setpoint: sp, active: on}}"
    with pytest.raises(InputError, match=r"'heartbeat' in gateway\.write"):
        check_file(parse_reactor(REACTOR + section))
    check_file(parse_reactor(REACTOR + gateway_section("modbus")))


def test_the_record_shows_a_failure_with_what_was_seen(tmp_path):
    rig = rig_with("high select")
    rig.connect("here", 20)
    file, field = (tmp_path / "<b>.yaml", "0123abcd"), Endpoint.parse("modbus")
    write_record(tmp_path / "record.html", rig, list(run_drills(rig)), file, field)
    text = (tmp_path / "record.html").read_text(encoding="utf-8")
    assert "1 of 10 drills passed" in text and "0123abcd" in text and "&lt;b&gt;.yaml" in text
    assert "it was 120.0 °C" in text and "Not run, because" in text
