"""Bad reactor files, and files that change while the service runs."""

import hashlib

import pytest

from supervisor import load_reactor
from supervisor.edge.journal import replay_journal
from tests.support.browser import Browser
from tests.support.mosquitto import wait_for
from tests.support.service import HOT, Peer, Running, active, invoke, reactor_file

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "reactors").mkdir()
    return tmp_path / "reactors"


def test_a_bad_file_costs_only_its_own_reactor_and_can_be_corrected(
    tmp_path, folder, broker, plant
):
    reactor_file(folder, changes=[HOT])
    bad = reactor_file(folder, "r102", changes=[("volume: 4 m^3", "volume: 4 kelvin")])
    with Peer(broker.url, "r102") as other, Running(tmp_path, broker.url, folder) as service:
        service.ready()
        assert plant.step(0)["in_control"] and plant.commands[-1]["jacket_setpoint"] == 17
        (line,) = service.lines("a reactor file is refused")
        assert line["level"] == "error" and "volume" in line["cause"]
        assert service.metric(f'exoguard_file_refused{{file="{bad}"}}') == 1
        code, words = service.get("/readyz")
        assert code == 503 and str(bad) in words

        reactor_file(folder, "r102")
        service.reload()
        wait_for(lambda: other.online == [True])
        assert other.step(0)["in_control"]
        wait_for(lambda: service.get("/readyz")[0] == 200)
        assert service.get("/live/reactor-r102")[0] == 200
        assert service.metric('exoguard_broker_connections_total{reactor="r101"}') == 1


def test_a_reload_keeps_the_batch_and_the_action(tmp_path, folder, broker, plant):
    reactor_file(folder, changes=[HOT])
    with Running(tmp_path, broker.url, folder) as service:
        service.ready()
        for now in range(0, 100, 5):
            plant.step(now)

        reactor_file(folder, changes=[HOT], extra="# only a comment\n")
        service.reload()
        assert not service.lines("reactor file loaded")

        reactor_file(folder, extra="vessel: [")
        service.reload()
        assert plant.alarm("reactor_file_refused") and plant.status()["in_control"]

        reactor_file(folder, changes=[("87 degC", "88 degC")])
        service.reload()
        status = plant.status(lambda status: status["limit"] == 361.15 and status["temperature"])
        assert status["batch"] == 1 and status["batch_time"] == pytest.approx(status["time"])
        assert "reactor_file_changed" in active(status)
        assert "reactor_file_refused" not in active(status)
        plant.step(status["time"] + 60)
        assert all(c["jacket_setpoint"] is not None and c["stop_feed"] for c in plant.commands)
        numbers = [command["seq"] for command in plant.commands]
        assert numbers == sorted(set(numbers)) and all(plant.online)


def test_a_new_revision_is_shown_and_recorded_and_does_not_disturb_the_batch(
    tmp_path, folder, broker, plant
):
    def revise(number):
        file = reactor_file(folder, extra=f"revision: {number}\napproved_by: <b>QA</b>\n")
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
        return digest, f"revision {number}, approved by <b>QA</b>, SHA-256 {digest[:12]}"

    def play(start):
        for now in range(start, start + 50, 5):
            assert "reactor_file_changed" not in active(status := plant.step(now))
        assert status["batch"] == 1 and status["batch_time"] == now

    state, files = tmp_path / "state", [revise(1)]
    with Running(tmp_path, broker.url, folder, "--state", state) as service:
        service.ready()
        play(0)
        files.append(revise(2))
        service.reload()
        play(50)
        logged = [(one["sha256"], one["revision"]) for one in service.lines("reactor file in use")]
        assert logged == [(files[0][0], "1"), (files[1][0], "2")]
        assert not service.lines("resumed")
        with Browser(tmp_path / "chromium") as browser:
            browser.open(service.lines("serving metrics")[0]["page"])
            browser.shows(files[1][1], "aside")
            browser.screenshot(tmp_path / "reactor.png")
        service.stop()
        files.append(revise(3))
        service.start().ready()
        play(100)
        assert service.lines("resumed")[0]["how"] == "exactly"
        service.stop()
    for at, (_, words) in zip((45, 95, 145), files, strict=True):
        assert words in invoke("explain", state, "--at", f"{at} s").output
    replayed = list(replay_journal(state, load_reactor(folder / "r101.yaml")))
    assert len(replayed) >= 30 and all(step.exact and not step.difference for step in replayed)


def test_a_reactor_leaves_with_its_file_and_returns_with_its_action(
    tmp_path, folder, broker, plant
):
    file = reactor_file(folder, changes=[HOT])
    reactor_file(folder, "r102")
    with Running(tmp_path, broker.url, folder) as service:
        service.ready()
        plant.step(0)
        file.unlink()
        service.reload()
        wait_for(lambda: plant.online[-1] is False)
        assert service.get("/live/reactor-r101")[0] == 404
        reactor_file(folder)
        service.reload()
        wait_for(lambda: plant.online[-1])
        assert plant.step(100)["batch"] == 1
        assert all(command["jacket_setpoint"] is not None for command in plant.commands)


def test_closing_the_loop_by_a_reload_begins_to_keep_state(tmp_path, folder, broker, plant):
    reactor_file(folder, changes=[HOT, ("  mode: closed_loop\n", "")])
    with Running(tmp_path, broker.url, folder) as service:
        service.ready()
        plant.step(0)
        assert not plant.commands and not service.lines("keeping state")
        reactor_file(folder, changes=[HOT])
        service.reload()
        assert wait_for(lambda: plant.commands)[0]["jacket_setpoint"] == 17
        wait_for(lambda: list(tmp_path.glob("default-state/**/held/r101.json")), "the record")
