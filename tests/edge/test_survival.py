"""A batch that runs away alone is saved, whatever is done to the broker and the service."""

import random
import time
from pathlib import Path

import pytest

from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import scans
from plant_sim.plant import Plant
from policies import Command
from supervisor.edge.journal import replay_journal
from supervisor.edge.journal.entries import Step
from supervisor.edge.journal.store import reading
from tests.support.mosquitto import wait_for
from tests.support.service import Peer, Running

pytestmark = pytest.mark.slow

SCENARIO = load_scenario("demo")
REACTOR = SCENARIO.reactor
OUTAGE = 300  # s for which the batch runs on unseen after each failure


class Drill:
    def __init__(self, tmp_path, broker, peer, *options):
        self.peer, self.state = peer, tmp_path / "state"
        arguments = [SCENARIO.reactor_path, "--state", self.state, *options]
        self.service = Running(tmp_path, broker.url, *arguments)

    def batch(self, disturb=lambda _: None, origin=0.0):
        """`disturb` sees each status. It may break something, and return what repairs it."""
        plant, peer, repair, repair_at = Plant(SCENARIO.truth), self.peer, None, 0
        for samples in scans(plant, SCENARIO.file.duration):
            if repair and plant.time < repair_at:
                continue
            if repair:
                peer.online.clear()
                repair()
                wait_for(lambda: peer.online[-1:] == [True], "the service to be back")
            now, values = origin + plant.time, {sample.sensor: sample.value for sample in samples}
            peer.publish("in", {"time": now, "values": values})
            status = peer.answer(now)
            if peer.commands:
                plant.obey(_command(peer.commands[-1]), now - peer.commands[-1]["time"])
            repair, repair_at = disturb(status), plant.time + OUTAGE
        assert plant.peak < REACTOR.vessel.max_temperature
        assert plant.dcs.stale_commands == 0
        assert status["batch_time"] == pytest.approx(plant.time, abs=60)
        return plant.peak

    def audit(self):
        """Returns the cycles whose commands could not be sent. None may have arrived since."""
        assert self.service.stop() == 0
        with reading(self.state) as store:
            steps = [e.body for e in store.entries(REACTOR.name) if isinstance(e.body, Step)]
        unsent = {step.seq for step in steps if not step.reaches_plant}
        arrived = [command["seq"] for command in self.peer.commands]
        assert arrived == sorted(set(arrived) - unsent)
        assert {step.decision.batch for step in steps} == {1}
        return unsent


def _command(written):
    setpoint = written["jacket_setpoint"]
    kelvin = None if setpoint is None else setpoint + 273.15
    return Command(kelvin, written["stop_feed"], written["quench"])


@pytest.fixture
def drill(tmp_path, broker):
    with Peer(broker.url, REACTOR.name) as peer:
        drill = Drill(tmp_path, broker, peer, "--journal-size", "5")
        with drill.service:
            drill.service.ready()
            yield drill


def test_the_batch_runs_away_alone():
    plant = Plant(SCENARIO.truth)
    plant.advance(SCENARIO.file.duration)
    assert plant.peak > REACTOR.vessel.max_temperature + 10


def test_the_broker_dies_during_the_warning_and_during_the_recovery(broker, drill, record_property):
    levels = ["warning", "recovering"]
    in_control = f'exoguard_in_control{{reactor="{REACTOR.name}"}}'

    def disturb(status):
        if [status["level"]] != levels[:1]:
            return None
        levels.pop(0)
        broker.kill()
        wait_for(lambda: drill.service.metric(in_control) == 0, "a cycle without the broker")
        return broker.start

    record_property("peak", drill.batch(disturb))
    assert not levels and len(drill.audit()) >= 2


@pytest.mark.parametrize("seed", range(20))
def test_the_supervisor_is_killed_at_random_moments(drill, seed, record_property):
    dice = random.Random(seed)
    moments = sorted(dice.uniform(300, 4000) for _ in range(2))

    def disturb(status):
        if not moments or status["batch_time"] < moments[0]:
            return None
        moments.pop(0)
        # Somewhere within a cycle, or within the journal's write that follows it.
        drill.peer.publish("in", {"time": status["time"] + 5, "values": {}})
        time.sleep(dice.uniform(0, 0.06))
        drill.service.kill()
        return lambda: drill.service.start().ready()

    record_property("peak", drill.batch(disturb))
    assert not moments
    drill.audit()
    assert not any(step.difference for step in replay_journal(drill.state, REACTOR))


def test_amid_10_000_malformed_messages(drill, record_property):
    dice, sent = random.Random(0), []
    junk = [b"", b"{", b"NaN", b"[" * 999, b'{"value": "x"}', b'{"time": [], "value": 1}']

    def disturb(_status):
        for _ in range(min(25, 10_000 - len(sent))):
            payload = dice.choice([*junk, b"\xff" + dice.randbytes(30)])
            sent.append(drill.peer.publish(dice.choice(["in", "in/TI-201", "in/nobody"]), payload))

    record_property("peak", drill.batch(disturb))
    counted = drill.service.metric(f'exoguard_bad_messages_total{{reactor="{REACTOR.name}"}}')
    assert counted == len(sent) == 10_000
    assert len(drill.service.lines("bad message")) < 1000


def _resident_megabytes(service):
    """Of the main process and its workers together."""
    reports = (
        Path(f"/proc/{n}/status").read_text() for n in (service.process.pid, *service.workers())
    )
    return sum(int(report.partition("VmRSS:")[2].split()[0]) for report in reports) / 1000


@pytest.mark.parametrize("batches", [3, pytest.param(84, id="week")])
def test_memory_stays_flat_over_two_hour_batches(drill, batches, record_property):
    sizes = []
    for number in range(batches):
        drill.batch(origin=number * (SCENARIO.file.duration + 10))
        assert drill.peer.order("end_batch")["accepted"]
        assert drill.peer.order("start_batch")["accepted"]
        drill.peer.statuses.clear()
        drill.peer.sequence.clear()
        drill.service.get("/metrics")
        sizes.append(_resident_megabytes(drill.service))
    record_property("megabytes", sizes)
    assert max(sizes) - sizes[1] < 8
