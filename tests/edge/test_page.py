"""The live page of a real service, in a real Chromium. Each stage leaves a screenshot."""

import json
import math
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

import plant_sim.examples
from plant_sim.plant import Plant
from plant_sim.remote import Playback, linked
from supervisor import InputError
from supervisor.edge.mqtt.connection import Broker
from tests.support import R101, edited
from tests.support.browser import Browser
from tests.support.mosquitto import free_port, wait_for
from tests.support.scenarios import scenario
from tests.support.service import EXOGUARD, Peer, Running, invoke, reactor_file

pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)> &amp; 100%?"
DRILL = """duration: 4 h
period: 10 s
plant: {models: {autocatalytic: {reactions: [{k: 2e-4 L/mol/s}]}}}
faults: [{fault: cooling_loss, at: 50 min, until: 80 min, remaining: 50%}]"""
COLOURED = """[...document.querySelectorAll("body *")].filter((node) => {
  const style = getComputedStyle(node);
  return [style.color, style.backgroundColor, style.fill, style.stroke].some(
    (colour) => new Set(colour.match(/[\\d.]+/g)?.slice(0, 3)).size > 1);
}).length"""
TREND = 'document.querySelector("path.batch")?.getAttribute("d").split("L").length ?? 0'


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with Browser(tmp_path_factory.mktemp("chromium")) as running:
        yield running


def address(service):
    return service.ready().lines("serving metrics")[0]["page"]


def test_a_drill_goes_from_calm_through_warning_and_recovery_to_calm(tmp_path, broker, browser):
    reactor = Path(plant_sim.examples.__file__).with_name("autocatalytic.yaml").read_text()
    drill = scenario(tmp_path, DRILL, reactor)
    plant, seen = Plant(drill.truth), {}
    stages = [("normal", 2400), ("warning", 0), ("recovering", 0), ("normal", 0)]
    with (
        Running(tmp_path, broker.url, tmp_path / "reactor.yaml") as service,
        linked(Broker.parse(broker.url), drill.reactor) as link,
    ):
        browser.open(address(service))
        link.await_supervisor()
        for status, _ in link.play(plant, drill.file.duration, Playback(math.inf)):
            level, earliest = stages[len(seen)]
            if status and status.level == level and plant.time >= earliest:
                time.sleep(0.5)  # the plant creeps on until the page has caught up
                bands = len(browser.texts("path.band"))
                threat = bool(browser.texts(".band.threat")) == (level != "normal")
                if browser.text(".banner strong").endswith(level) and bands == 2 and threat:
                    browser.screenshot(tmp_path / f"{len(seen)}-{level}.png")
                    assert browser.layout_faults() == []
                    seen[len(seen)] = browser.text(), browser.evaluate(COLOURED)
            if len(seen) == len(stages):
                break
    assert not browser.errors
    (calm, _), (warning, _), (recovery, _), (after, _) = seen.values()
    assert [bool(coloured) for _, coloured in seen.values()] == [False, True, True, False]
    for words in ("in control", "MTSR", "Heat release", "Cooling in reserve", "TI-201", "plain"):
        assert words in calm
    assert "Do first:" in warning and "no return" in warning
    assert "Setting the jacket to" in recovery and "Best explanation" in recovery
    assert "Leaving the batch to its recipe" in after and "None active" in after


def test_advice_in_fahrenheit_then_silence_a_hang_a_kill_and_a_restart(tmp_path, broker, browser):
    changes = [
        ("name: r101", f"name: {json.dumps(MARKUP)}"),
        ("  plain:", "  '<b>plain</b>':"),
        ("mode: closed_loop", "mode: advisory\n  trip_temperature: 45 degC"),
        ("temperature, unit: degC", "temperature, unit: degF"),
    ]
    (file := tmp_path / "odd.yaml").write_text(edited(R101.read_text(), changes))
    files = reactor_file(tmp_path, "0 calm"), file
    options = {"metrics": f"127.0.0.1:{free_port()}"}
    with (
        Running(tmp_path, broker.url, *files, "--state", tmp_path / "s", **options) as service,
        Peer(broker.url, MARKUP) as plant,
    ):
        times = iter(range(0, 10_000, 10))

        def send():
            now = next(times)
            wobble = 0.05 * (now % 3 - 1)
            values = {"TI-101": 116.6 + wobble, "TI-102": 116.6 - wobble}
            plant.publish("in", {"time": now, "values": values})
            plant.status(lambda status: now <= status["time"] < 1e6)

        def feed_until(condition):
            wait_for(lambda: send() or time.sleep(0.3) or condition())

        browser.open(address(service))
        for _ in range(40):
            send()
        feed_until(lambda: "act by hand" in browser.text("tbody"))
        assert browser.texts("td.name") == [MARKUP, "0 calm"]
        browser.screenshot(tmp_path / "0-all.png")
        browser.evaluate('document.querySelector("td a").click()')
        feed_until(lambda: "116." in browser.text(".figures b"))
        browser.screenshot(tmp_path / "1-advice.png")
        page = browser.text()
        assert browser.text("h1") == MARKUP and "<b>plain</b>" in page and not browser.texts("img")
        assert "advisory" in browser.text(".mode") and "the trip is at 113.0 °F" in page
        board = invoke("watch", MARKUP, "--once", "--broker", broker.url).output
        for text in (page, board):
            assert "Would set the jacket to 62.6 °F" in text and "Confirm full cooling" in text
            assert not any(words in text for words in ("°C", "recovering", "under way"))

        browser.shows("No usable reading", ".silence")
        browser.screenshot(tmp_path / "2-silence.png")
        assert "116." not in browser.text(".figures b, .sensors")

        service.process.send_signal(signal.SIGSTOP)
        browser.shows("no connection")
        service.process.send_signal(signal.SIGCONT)
        browser.shows("Sensors")
        points = browser.evaluate(TREND)
        service.kill()
        browser.shows("no connection")
        browser.screenshot(tmp_path / "3-killed.png")
        assert not browser.texts(".figures, svg, .sensors")

        service.start().ready()
        assert points >= 20
        wait_for(lambda: browser.evaluate(TREND) >= points - 2, "the trend from the journal")
        browser.reload()
        wait_for(lambda: browser.evaluate(TREND) >= points - 2, "the trend after a reload")
        assert not browser.errors


def test_a_passed_pressure_limit_comes_first_and_silence_and_shelving_show_in_the_row(
    tmp_path, broker, browser
):
    reactor = Path(plant_sim.examples.__file__).with_name("closed-dosing.yaml").read_text()
    faults = "duration: 4 h\nperiod: 20 s\nfaults: [{fault: cooling_loss, at: 55 min}]"
    drill = scenario(tmp_path, faults, edited(reactor, [("closed_loop", "advisory")]))
    files = tmp_path / "reactor.yaml", reactor_file(tmp_path), "--state", tmp_path / "s"
    first_row = "tbody tr:first-child"

    def silent_for():
        found = re.search(r"batch for ([\d.]+) (s|min)", browser.text(first_row))
        return float(found[1]) * (60 if found[2] == "min" else 1) if found else 0

    with (
        Running(tmp_path, broker.url, *files, metrics=f"127.0.0.1:{free_port()}") as service,
        linked(Broker.parse(broker.url), drill.reactor) as link,
        Peer(broker.url, "closed-dosing") as operator,
    ):
        page = address(service)
        link.await_supervisor()
        scans = link.play(Plant(drill.truth), drill.file.duration, Playback(math.inf))
        next(s for s, _ in scans if s and s.pressure and s.pressure > s.pressure_limit)

        def play_until(condition):
            wait_for(lambda: next(scans) and (time.sleep(0.5) or condition()))

        browser.open(page)
        play_until(lambda: "The pressure limit is passed" in browser.text(f"{first_row} .headline"))
        browser.screenshot(tmp_path / "0-all.png")
        now, second, _, _, limit, second_limit, _ = browser.texts(f"{first_row} .reading")
        assert now.startswith("■") and now.endswith("barg") and second.endswith("°C")
        assert (limit, second_limit) == ("4.00 barg", "135.0 °C")
        assert browser.layout_faults() == []

        browser.evaluate('document.querySelector("td a").click()')
        play_until(lambda: browser.texts("path.band") and browser.texts(".figures .critical"))
        browser.screenshot(tmp_path / "1-reactor.png")
        assert "Pressure" in browser.text(".figures .critical dt")
        assert browser.texts(".alarm .line code")[0] == "pressure_limit_passed"
        assert browser.layout_faults() == []
        top = 'document.querySelector("path.stop").getBoundingClientRect().bottom'
        title = (
            '[...document.querySelectorAll("text")].find((t) => /^Pressure/.test(t.textContent))'
        )
        assert browser.evaluate(top) <= browser.evaluate(f"{title}.getBoundingClientRect().top") + 2

        assert operator.order("shelve", alarm="cooling_lost", duration=3600)["accepted"]
        browser.evaluate('document.querySelector("a.back").click()')
        browser.shows("shelved: cooling_lost", first_row)
        wait_for(lambda: silent_for() >= 10, "the silence in the row")
        browser.screenshot(tmp_path / "2-silent.png")
        assert set(browser.texts(f"{first_row} [data-heading=Now] .reading")) <= {"–", "■ –"}
        assert browser.text(f'{first_row} [data-heading="No return in"]') == "–"
        before = silent_for()
        service.stop()
        browser.shows("no connection")
        service.start().ready()
        assert wait_for(silent_for, "the silence after the restart") > before
    assert not browser.errors


def test_the_demo_plays_on_the_page_at_a_port_and_says_when_it_is_over(tmp_path, browser):
    port = free_port()
    command = [*EXOGUARD, "demo", "--port", str(port), "--speed", "500", "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            invitation = next(line for line in demo.stderr if line.startswith("Open"))
            assert f" http://127.0.0.1:{port}/ " in invitation and "500 times" in invitation
            browser.open(f"http://127.0.0.1:{port}/")
            browser.shows("full cooling", "svg")
            assert browser.text("h1") == "autocatalytic" and "batch 1" in browser.text("header")
            wait_for(lambda: "The demo is over" in browser.text(), "the demo's end", 600)
            assert demo.wait(60) == 0
            browser.shows("The terminal names")  # nothing answers any more
            browser.screenshot(tmp_path / "over.png")
            assert "Saved." in browser.text(".banner") and not browser.evaluate(COLOURED)
        finally:
            demo.terminate()
            demo.communicate()


def test_the_demo_names_a_port_that_is_taken_and_a_speed_that_is_none(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="--port"):
        invoke("demo", "--port", taken.getsockname()[1], "--out", tmp_path)
    with pytest.raises(InputError, match="--speed must be above zero"):
        invoke("demo", "--speed", 0, "--out", tmp_path)
