"""A batch that runs away unsupervised is saved, whatever is done to the broker and the service.

The plant runs on through each outage, and its DCS refuses and counts every expired command.
"""

import random
from pathlib import Path

import pytest

from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import scans
from plant_sim.plant import Plant
from plant_sim.remote import Pace, linked
from policies import Command
from supervisor import Level
from supervisor.edge.connection import Broker
from supervisor.edge.journal import replay_journal
from tests.support.mosquitto import wait_for
from tests.support.service import Peer, Running

SCENARIO = load_scenario("demo")
OUTAGE = 300  # s of the batch that pass unseen at each failure


class Drill:
    def __init__(self, tmp_path, broker):
        self.broker, self.state = broker, tmp_path / "state"
        self.service = Running(tmp_path, broker.url, SCENARIO.reactor_path, "--state", self.state)
        self.plant = Plant(SCENARIO.truth)

    def play(self, meddle):
        """`meddle` sees each status. It may break something, and return what mends it."""
        pace, mend, mend_at, status = Pace(float("inf")), None, 0, None
        with self.service, linked(Broker.parse(self.broker.url), SCENARIO.reactor) as link:
            self.service.ready()
            link.greet(60)
            for status, _ in link.play(self.plant, SCENARIO.file.duration, pace):
                if mend and self.plant.time >= mend_at:
                    mend()
                    mend = None
                elif not mend and status and (mend := meddle(status)):
                    mend_at = self.plant.time + OUTAGE
                link.supervised = not mend
            assert self.service.stop() == 0
        assert self.plant.peak < SCENARIO.reactor.vessel.max_temperature
        assert self.plant.dcs.stale_commands == 0
        assert (status.batch, status.batch_time) == (1, pytest.approx(self.plant.time, abs=60))
        assert not any(step.difference for step in replay_journal(self.state, SCENARIO.reactor))


def test_the_batch_runs_away_alone():
    plant = Plant(SCENARIO.truth)
    plant.advance(SCENARIO.file.duration)
    assert plant.peak > SCENARIO.reactor.vessel.max_temperature + 10


def test_the_broker_dies_during_the_warning_and_during_the_recovery(tmp_path, broker):
    levels = [Level.WARNING, Level.RECOVERING]

    def meddle(status):
        if levels and status.level == levels[0] and not status.blind:
            levels.pop(0)
            broker.kill()
            return broker.start
        return None

    Drill(tmp_path, broker).play(meddle)
    assert not levels


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 20))]
)
def test_the_supervisor_is_killed_at_random_moments(tmp_path, broker, seed, record_property):
    drill, dice = Drill(tmp_path, broker), random.Random(seed)
    moments = sorted(dice.uniform(300, 4000) for _ in range(2))

    def meddle(_status):
        if moments and drill.plant.time >= moments[0]:
            moments.pop(0)
            drill.service.kill()
            return lambda: drill.service.start().ready()
        return None

    drill.play(meddle)
    assert not moments
    record_property("peak", drill.plant.peak)


def test_amid_10_000_malformed_messages(tmp_path, broker):
    dice, drill, sent = random.Random(0), Drill(tmp_path, broker), []
    junk = [b"", b"{", b"NaN", b"[" * 999, b'{"value": "x"}', b'{"time": [], "value": 1}']
    counter = f'exoguard_bad_messages_total{{reactor="{SCENARIO.reactor.name}"}}'
    with Peer(broker.url, SCENARIO.reactor.name) as vandal:

        def meddle(_status):
            for _ in range(min(25, 10_000 - len(sent))):
                payload = dice.choice([*junk, b"\xff" + dice.randbytes(30)])
                sent.append(vandal.publish(dice.choice(["in", "in/TI-201", "in/nobody"]), payload))
                if len(sent) == 10_000:
                    wait_for(lambda: drill.service.metric(counter) == 10_000, "all to be counted")

        drill.play(meddle)
    assert len(sent) == 10_000
    assert len(drill.service.lines("bad message")) < 1000


def resident_megabytes(process):
    report = Path(f"/proc/{process.pid}/status").read_text()
    return int(report.partition("VmRSS:")[2].split()[0]) / 1000


@pytest.mark.parametrize("batches", [3, pytest.param(84, marks=pytest.mark.slow, id="a week")])
def test_memory_stays_flat_over_two_hour_batches(tmp_path, broker, batches, record_property):
    arguments = [SCENARIO.reactor_path, "--state", tmp_path / "state", "--journal-size", "2"]
    sizes, now = [], 0.0
    with (
        Peer(broker.url, SCENARIO.reactor.name) as peer,
        Running(tmp_path, broker.url, *arguments) as service,
    ):
        service.ready()
        for _ in range(batches):
            plant = Plant(SCENARIO.truth)
            for samples in scans(plant, SCENARIO.file.duration):
                values = {sample.sensor: sample.value for sample in samples}
                peer.publish("in", {"time": now + plant.time, "values": values})
                status = peer.answer(now + plant.time)
                plant.obey(Command(**status["command"]))
            assert plant.peak < SCENARIO.reactor.vessel.max_temperature
            assert peer.order("end_batch")["accepted"] and peer.order("start_batch")["accepted"]
            now += plant.time + 10
            service.get("/metrics")
            sizes.append(resident_megabytes(service.process))
    record_property("megabytes", sizes)
    assert max(sizes) - sizes[1] < 6
