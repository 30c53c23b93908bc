"""The protection outlasts restarts, edits, upgrades and take-overs, on a real Mosquitto."""

import json
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest

from supervisor import load_reactor
from supervisor.edge.journal import replay_journal
from tests.support.mosquitto import wait_for
from tests.support.service import Running, active, invoke, reactor_file, sabotage

pytestmark = pytest.mark.slow

TRIP = ("policy: predictive", "policy: predictive\n  trip_temperature: 48 degC")
EDIT = ("87 degC", "88 degC")
TAG = ("sensors:", "sensors:\n  RUN: {measures: batch}")
STIRRED_DOSE = (
    "sensors:",
    "feeds: {dose: {rate: 1 L/s, volume: 1 m^3, temperature: 47 degC, "
    "concentrations: {A: 4 mol/L}}}\nsensors:\n  STIR: {measures: stirrer}",
)
HARMLESS_DOSE = """
format: 1
name: r101
vessel:
  {volume: 4 m^3, heat_capacity: 4000 kJ/m^3/K, ua: 32 kW/K,
   temperature: 47 degC, max_temperature: 87 degC}
jacket: {setpoint: 47 degC, min: 17 degC}
feeds: {dose: {rate: 0.1 L/s, volume: 1 m^3, temperature: 47 degC, heat: 1 kJ/L}}
sensors:
  TI-101: {measures: temperature, unit: degC, timeout: 1 h}
  TI-102: {measures: jacket_temperature, unit: degC, timeout: 1 h}
  FI: {measures: feed_rate, unit: L/s, timeout: 1 h}
  STIR: {measures: stirrer}
control: {mode: closed_loop}
"""


class Site:
    """r101 with a trip at 48 °C. The readings come 5 s apart."""

    def __init__(self, folder, broker, plant):
        self.folder, self.broker, self.plant, self.now = folder, broker, plant, 0
        self.state, self.services = folder / "state", []
        self.edit()

    def edit(self, *changes, trip=True):
        self.file = reactor_file(self.folder, changes=[*[TRIP] * trip, *changes])

    def launch(self, state="state", **options):
        keep = ["--state", self.folder / state] if state else []
        self.service = Running(self.folder, self.broker.url, self.file, *keep, **options).start()
        self.services.append(self.service)
        return self.service

    def start(self, state="state", **options):
        return self.launch(state, **options).ready()

    def stop(self):
        """Returns the number of commands so far."""
        assert self.service.stop() == 0
        wait_for(lambda: self.plant.online[-1] is False, "the service to leave")
        return len(self.plant.commands)

    def forget_retained(self):
        for leaf in ("lease", "online"):
            self.plant.publish(leaf, "", retain=True, qos=1).wait_for_publish(60)

    def scan(self, *temperatures, **others):
        for celsius in temperatures:
            self.now += 5
            wobble = 0.05 * (self.now % 3 - 1)
            values = {"TI-101": celsius + wobble, "TI-102": 47 - wobble} | others
            self.plant.publish("in", {"time": self.now, "values": values})
            status = self.plant.status(self._is_answer)
        return status

    def _is_answer(self, status):
        checked = any(health["age"] is not None for health in status["sensors"].values())
        return self.now <= status["time"] < 1e9 and checked

    def pass_time(self):
        """Go on from beyond the time that the service has counted while it was down."""
        self.now += 90

    def recover(self, **others):
        """A brief trip. Afterwards nothing but the latch calls for an action."""
        status = self.scan(47, 47.5, 48.5, 48.5, 48.5, 47.5, 47, 47, 47, **others)
        assert status["command"]["jacket_setpoint"] and status["command"]["stop_feed"]

    def assert_held(self, sent, **others):
        """No command since the first `sent` has released the action, or is out of order."""
        self.pass_time()
        status = self.scan(*[47] * 10, **others)
        before, *since = self.plant.commands[sent - 1 :]
        assert since[0]["jacket_setpoint"] <= before["jacket_setpoint"]
        assert all(c["jacket_setpoint"] is not None and c["stop_feed"] for c in since)
        numbers = [command["seq"] for command in self.plant.commands]
        assert numbers == sorted(set(numbers))
        assert status["level"] != "normal" and status["in_control"]
        return status


@pytest.fixture
def site(tmp_path, broker, plant):
    yield (site := Site(tmp_path, broker, plant))
    for service in site.services:
        service.kill()


def sql(site, statement):
    with closing(sqlite3.connect(site.state / "journal.sqlite")) as journal, journal:
        journal.execute(statement)


def test_closed_loop_keeps_its_state_by_default(site):
    site.start(state=None)
    site.recover()
    sent = site.stop()
    site.forget_retained()
    service = site.start(state=None)
    assert site.assert_held(sent)["batch_time"] > 100
    assert service.lines("resumed")[0]["how"] == "exactly"


@pytest.mark.parametrize("damage", ["cut", "empty", "deleted", "from a later release"])
def test_the_held_action_does_not_need_the_journal_or_the_broker(site, damage):
    site.start()
    site.recover()
    sent, journal = site.stop(), site.state / "journal.sqlite"
    site.forget_retained()
    if damage == "deleted":
        journal.unlink()
    elif damage == "from a later release":
        sql(site, "PRAGMA user_version = 99")
        path = site.state / "held/r101.json"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"not_yet_invented": 1}))
    else:
        journal.write_bytes(journal.read_bytes()[:-4096] if damage == "cut" else b"")
    site.start()
    site.assert_held(sent)
    assert len(list(site.state.glob("journal-newer-*"))) == (damage == "from a later release")


def test_the_broker_has_the_held_action_when_the_state_folder_is_lost(site):
    site.start()
    site.recover()
    site.service.kill()
    wait_for(lambda: site.plant.online[-1] is False)
    sent = len(site.plant.commands)
    site.start(state="new")
    site.assert_held(sent)


def test_with_an_unknown_past_nothing_is_sent_until_a_reset(site):
    site.start()
    site.recover()
    sent = site.stop()
    site.plant.publish("lease", "", retain=True, qos=1).wait_for_publish(60)
    site.start(state="new")
    status = site.scan(47, 47, 47)
    assert "waiting for" in active(status)["past_unknown"]["message"]
    assert not status["in_control"] and len(site.plant.commands) == sent

    sent = site.stop()
    site.start(state="new")
    site.pass_time()
    assert "past_unknown" in active(site.scan(47)) and len(site.plant.commands) == sent

    assert site.plant.order("reset")["accepted"]
    status = site.scan(47)
    assert status["in_control"] and "past_unknown" not in active(status)
    assert site.plant.commands[-1]["jacket_setpoint"] is None


def test_with_an_unknown_past_commands_begin_once_there_is_evidence(site):
    site.edit(("A: 4 mol/L", "A: 0.1 mol/L"))
    site.plant.publish("online", "false", retain=True, qos=1).wait_for_publish(60)
    site.start()
    assert "past_unknown" in active(site.scan(47))
    assert site.scan(*[47] * 60, **{"AI-103": 0.1})["in_control"]
    assert site.plant.commands[-1]["jacket_setpoint"] is None


def test_with_an_unknown_past_the_only_action_is_full_cooling(site):
    """A stopped stirrer alone would only stop the feed, which would release a cap."""
    site.edit(STIRRED_DOSE)
    site.plant.publish("online", "false", retain=True, qos=1).wait_for_publish(60)
    site.start()
    site.scan(47, 47, 47, STIR=0)
    assert site.plant.commands
    assert {(c["jacket_setpoint"], c["stop_feed"]) for c in site.plant.commands} == {(17, True)}


@pytest.mark.parametrize(("jacket", "commanded"), [(47, True), (17, False)])
def test_a_first_start_does_not_release_what_looks_like_a_recovery(site, jacket, commanded):
    site.start()
    status = site.scan(47, 47, **{"TI-102": jacket})
    assert bool(site.plant.commands) == status["in_control"] == commanded
    assert ("past_unknown" in active(status)) != commanded


@pytest.mark.parametrize("how", ["kill", "stop"])
def test_a_standby_takes_over_the_action_and_the_shelves(site, how):
    """The standby's file has no low trip, so it has no reason of its own to act."""
    holder = site.start()
    site.recover()
    assert site.plant.order("shelve", alarm="sensor_lost", duration=9000)["accepted"]
    site.edit(trip=False)
    standby = site.start(state="standby")
    wait_for((site.folder / "standby/held/r101.json").exists, "the standby's copy of the record")
    site.scan(47, 47)
    sent = len(site.plant.commands)
    getattr(holder, how)()
    wait_for(lambda: standby.metric('exoguard_commands_total{reactor="r101"}'), "the take-over")
    site.assert_held(sent)
    assert site.plant.order("unshelve", alarm="sensor_lost")["accepted"]


@pytest.mark.parametrize("last", [47, 89], ids=["left when cool", "left over the limit"])
def test_a_quench_that_was_reset_at_another_instance_does_not_come_back(site, last):
    site.edit(("A: 4 mol/L", "A: 0.001 mol/L"))
    site.start()
    site.scan(*range(47, 91), *range(90, last - 1, -1))
    assert site.plant.commands[-1]["quench"]
    site.stop()
    site.start(state="other")
    site.pass_time()
    assert site.scan(*[47] * 10)["command"]["quench"]
    assert site.plant.order("reset", alarm="quench_requested")["accepted"]
    assert not site.scan(47)["command"]["quench"]
    sent = site.stop()
    site.start()
    site.pass_time()
    site.scan(*[47] * 40)
    assert site.plant.commands[sent:] and not any(c["quench"] for c in site.plant.commands[sent:])


def test_an_inherited_action_is_not_released_on_readings_from_before_it(site):
    """The first instance returns with a journal in which the stirrer still runs."""
    site.file.write_text(HARMLESS_DOSE)
    site.start()
    assert not site.scan(*[47] * 60, STIR=1, FI=0.1)["command"]["stop_feed"]
    site.stop()
    site.start(state="other")
    site.pass_time()
    assert site.scan(47, 47, STIR=0, FI=0.1)["command"]["stop_feed"]
    sent = site.stop()
    site.plant.statuses.clear()
    site.start()
    wait_for(lambda: len(site.plant.statuses) > 2, "three cycles without a reading")
    assert all(command["stop_feed"] for command in site.plant.commands[sent:])
    assert "recovery_inherited" in active(site.plant.status())

    site.now = round(site.plant.status()["time"])
    assert site.scan(47, STIR=1, FI=0)["command"]["stop_feed"]
    status = site.scan(*[47] * 30, STIR=1, FI=0)
    assert not site.plant.commands[-1]["stop_feed"]
    assert status["trace"]["action"] == "handed back to the recipe"
    site.stop()
    assert "safe again" in invoke("explain", site.state).output


def test_a_start_that_fails_after_an_edit_loses_nothing(site):
    site.start()
    site.recover()
    sent = site.stop()
    site.edit(EDIT, trip=False)
    failing = site.launch(metrics=f"127.0.0.1:{site.broker.port}")
    assert failing.process.wait(60) == 2
    without_broker = Running(site.folder, "mqtt://127.0.0.1:1", site.file, "--state", site.state)
    with without_broker:
        wait_for(lambda: without_broker.lines("resumed"))
    site.start()
    assert "reactor_file_changed" in active(site.assert_held(sent))


def test_an_edit_after_a_thermometer_outage_keeps_the_action_until_a_reset(site):
    site.start()
    site.recover()
    site.scan(*[47] * 20, **{"TI-101": None})
    site.scan(47, 47)
    sent = site.stop()
    site.edit(EDIT, trip=False)
    site.start()
    assert site.assert_held(sent)["batch"] == 1
    assert site.plant.order("end_batch")["accepted"]
    site.plant.status(lambda status: status["batch_time"] is None)
    assert site.plant.commands[-1]["jacket_setpoint"] is None
    site.stop()
    assert not any(
        step.difference and step.exact
        for step in replay_journal(site.state, load_reactor(site.file))
    )


def test_explain_tells_a_trip_once_although_the_main_process_sent_it_first(site):
    site.start()
    site.scan(47, 47.5, 48.5, 48.5, 48.5)
    site.stop()
    said = invoke("explain", site.state).output
    assert "the trip is at 48.0 °C" in said and "Not recorded" not in said


def test_a_batch_tag_that_is_added_begins_no_new_batch(site):
    site.start()
    site.recover()
    sent = site.stop()
    site.edit(TAG, trip=False)
    site.start()
    status = site.assert_held(sent, RUN=1)
    assert status["batch"] == 1 and status["batch_time"] == pytest.approx(status["time"] - 5, abs=1)


def test_old_readings_raise_no_action_under_a_lowered_limit(site):
    """The vessel is warm for a while within its limit, which is then set below that."""
    harmless = ("A: 4 mol/L", "A: 0.001 mol/L")
    site.edit(harmless, trip=False)
    site.start()
    for celsius in [*range(470, 530, 2), *range(530, 469, -2), *[470] * 60]:
        status = site.scan(celsius / 10, **{"TI-102": celsius / 10})
    assert not status["command"]["stop_feed"]
    sent = site.stop()
    site.edit(harmless, ("87 degC", "52 degC"), trip=False)
    site.start()
    site.pass_time()
    assert "reactor_file_changed" in active(site.scan(47, 47, 47))
    assert site.plant.commands[sent:]
    assert not any(c["quench"] or c["stop_feed"] for c in site.plant.commands[sent:])


@pytest.mark.parametrize("tag", ["TI-101", "TI-9"], ids=["same tag", "renamed"])
def test_old_readings_keep_the_unit_in_which_they_were_taken(site, tag):
    celsius = "TI-101: {measures: temperature, unit: degC"
    site.edit((celsius, f"{tag}: {{measures: temperature, unit: degF"), trip=False)
    site.start()
    for number in range(20):
        site.scan(47, **{tag: 116.6 + 0.1 * (number % 3)})
    sent = site.stop()
    site.edit(trip=False)
    site.start()
    site.plant.statuses.clear()
    assert site.plant.status()["temperature"] == pytest.approx(320.2, abs=1)
    site.pass_time()
    site.scan(47, 47, 47)
    assert not any(c["quench"] for c in site.plant.commands[sent:])
    assert site.plant.commands[sent]["jacket_setpoint"] is None


def test_shelves_and_latches_from_outside_a_batch_outlast_an_edit(site):
    site.edit(TAG)
    site.start()
    site.scan(47, RUN=0)
    assert site.plant.order("shelve", alarm="sensor_lost", duration=9000)["accepted"]
    status = site.scan(*range(48, 91), *range(90, 79, -1), RUN=0)
    assert status["batch"] == 0 and active(status)["quench_requested"]["latched"]
    sent = site.stop()
    site.edit(TAG, ("control:", "control:\n  valid_for: 11 s"))
    site.start()
    site.pass_time()
    assert active(site.scan(*[80] * 10, RUN=0))["quench_requested"]["latched"]
    assert all(command["quench"] for command in site.plant.commands[sent:])
    assert site.plant.order("unshelve", alarm="sensor_lost")["accepted"]


NO_MODELS_YET = """
import time
from pathlib import Path
from supervisor.edge.journal import resume
recompute = resume._recompute
def slowly(*arguments):
    while not Path(__file__).with_name("go").exists():
        time.sleep(0.01)
        yield
    yield from recompute(*arguments)
resume._recompute = slowly
"""


@pytest.mark.parametrize("holds", [True, False], ids=["held action", "trip"])
def test_commands_do_not_wait_for_the_models(site, holds):
    site.start()
    site.recover() if holds else site.scan(47, 47, 47)
    sent = site.stop()
    site.edit(EDIT)
    service = site.launch(env=sabotage(site.folder, NO_MODELS_YET))
    wait_for(lambda: len(site.plant.commands) > sent + 1, "two commands")
    assert site.plant.commands[-1]["stop_feed"] == holds
    assert "being restored" in site.plant.alarm("supervisor_late")["message"]
    site.pass_time()
    for celsius in (47.5, 48.5, 48.5, 48.5):
        site.now += 5
        site.plant.send(site.now, celsius)
    assert site.plant.alarm("temperature_trip") and not service.lines("resumed")
    sent = len(site.plant.commands)
    (site.folder / "go").touch()
    service.ready()
    assert site.assert_held(sent)["batch"] == 1


@pytest.mark.parametrize("release", ["7dcc921", "aeb2b17"])
def test_an_upgrade_in_mid_recovery_resumes_the_batch(site, release):
    """Each journal ends 300 s into batch 2, in full cooling, with `sensor_lost` shelved."""
    site.state.mkdir()
    old = Path(__file__).with_name(f"journal-{release}-in-recovery.sqlite")
    shutil.copy(old, site.state / "journal.sqlite")
    sql(site, f"UPDATE entries SET wall = {time.time()}")
    site.edit(trip=False)
    site.plant.commands.append({"jacket_setpoint": 17, "seq": 33})
    site.start()
    status = site.assert_held(1)
    assert status["batch"] == 2 and status["batch_time"] == pytest.approx(status["time"], abs=1)
    assert site.plant.order("unshelve", alarm="sensor_lost")["accepted"]
    site.stop()
    replayed = list(replay_journal(site.state, load_reactor(site.file)))
    assert replayed[0].status.time == 0 and not list(site.state.glob("journal-*"))
    assert any(step.exact for step in replayed)
    assert not any(step.difference and step.exact for step in replayed)


@pytest.mark.parametrize("release", ["7dcc921", "aeb2b17"])
def test_an_earlier_release_reads_the_journal_and_keeps_the_cooling(site, release):
    checkout, tree = Path(__file__).parents[2], site.folder / release
    archive = subprocess.run(["git", "-C", checkout, "archive", release], capture_output=True)
    if archive.returncode:
        pytest.skip("this copy of the source lacks its git history")
    tree.mkdir()
    subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    site.start()
    site.recover()
    sent = site.stop()
    old = site.start(drill=False, cwd=tree, env={"PYTHONPATH": str(tree)})
    site.plant.statuses.clear()
    site.plant.status()
    assert "wrote the journal" in old.lines("resumed")[0]["how"]
    site.stop()
    site.start()
    site.assert_held(sent)
    assert not list(site.state.glob("journal-*"))


@pytest.mark.parametrize("delay", [15, 600])
def test_late_readings_are_an_alarm_and_their_commands_stay_valid_if_they_can(site, delay):
    site.start(drill=False)
    first = time.time() - delay - 10
    for second in range(11):
        site.plant.send(first + second)
    site.plant.answer(first + 10)
    message, command = site.plant.alarm("readings_late")["message"], site.plant.commands[-1]
    is_valid = command["time"] + command["valid_for"] >= first + 10 + delay + 10
    assert is_valid == (delay == 15) == ("refuses commands" not in message)
