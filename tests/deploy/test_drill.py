"""One drill through Mosquitto, the supervisor, Prometheus and Alertmanager, looked at many ways."""

import json
import re
import sys
import time
from itertools import chain, islice
from types import SimpleNamespace

import pytest

from tests.support import deployment
from tests.support.deployment import DEPLOY, Box, listeners, run, succeed
from tests.support.fouling import BATCH, SCAN, TURN_ROUND, UAS, fouling_file, fouling_scans
from tests.support.mosquitto import wait_for
from tests.support.programs import require
from tests.support.service import EXOGUARD, Peer

NAME = 'R.1 (Süd) "new" \\ it\'s `$x`|drill'
"""Breaks a query that is badly quoted, and matches the other reactor in one that is unescaped."""
ODD = NAME.replace("`", "\N{MODIFIER LETTER GRAVE ACCENT}")
"""The same in Prometheus."""
REACTORS = ("drill", ODD, "fouling")
FEED = "feeds: {dose: {concentrations: {A: 1 mol/L}, rate: 1 L/min, temperature: 20 degC}}\n"
REFLUX = """solvent: {boiling_point: 110.6 degC, heat_of_vaporisation: 33.2 kJ/mol}
condenser: {duty: 100 kW}
"""

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("deploy-drill")]


def container_health(box):
    """The exit code of the image's HEALTHCHECK."""
    command = re.search(r"^ +CMD (.*)", (DEPLOY / "container/Dockerfile").read_text(), re.MULTILINE)
    return run(sys.executable, *json.loads(box.localise(command[1]))[1:]).returncode


@pytest.fixture(scope="module")
def drill(tmp_path_factory):
    with Box(tmp_path_factory.mktemp("box")) as box:
        text = (DEPLOY / "drill/reactor.yaml").read_text()
        reactors = box.etc / "exoguard/reactors"
        (reactors / "drill.yaml").write_text(text)
        odd = text.replace("name: drill", f"name: {json.dumps(NAME)}") + FEED + REFLUX
        odd = odd.replace("vessel: {", "vessel: {max_pressure: 2 bar, ")
        tags = "sensors:\n  PHASE: {measures: phase}\n  LOT: {measures: batch_id}"
        odd = odd.replace("sensors:", tags)
        (reactors / "odd.yml").write_text(odd)
        (reactors / "fouling.yaml").write_text(fouling_file())
        began = time.time()
        servers = {
            deployment.PROMETHEUS: box.start_prometheus(),
            deployment.ALERTMANAGER: box.start_alertmanager(),
            deployment.MQTT: box.start_mosquitto(),
            deployment.METRICS: (supervisor := box.start_supervisor()),
        }
        listening = {box.ports[port]: listeners(server) for port, server in servers.items()}

        gateway = box.enter_context(Peer(box.broker("gateway"), NAME))
        for second in range(8):
            values = {
                "TI-1": 80 + 2 * second,
                "TI-2": 47 + second / 10,
                "PHASE": "AGE",
                "LOT": "L1",
            }
            gateway.publish("in", {"time": began + second, "values": values})
        vessel = box.enter_context(Peer(box.broker("gateway"), "fouling"))
        # The readings end early in a fifth batch, so the normal ranges stay until they are scraped.
        fifth = fouling_scans(began + len(UAS) * (BATCH + TURN_ROUND))
        for now, values in chain(fouling_scans(began), islice(fifth, 600 // SCAN)):
            vessel.publish("in", {"time": now, "values": values})
            time.sleep(0.002)
        fouled = "exoguard_batches_left and on (reactor) exoguard_normal_temperature_kelvin"
        wait_for(lambda: box.ask(query=fouled), "the fifth batch of the fouling vessel", 180)
        wait_for(lambda: box.ask(query="exoguard_build_info"), "the first scrape")
        scenario, broker = DEPLOY / "drill/scenario.yaml", box.broker("simulator")
        simulator = box.spawn(
            "sim", [*EXOGUARD, "sim", scenario, "--broker", broker, "--speed=200"]
        )

        def about_the_drill(name):
            return [a for a in box.delivered(name) if a["labels"]["reactor"] == "drill"]

        warnings = wait_for(lambda: about_the_drill("CriticalAlarm"), "the cause", 180)
        folded = 'exoguard:alarm:folded{reactor="drill", alarm="recovery_active"}'
        wait_for(lambda: box.ask(query=folded), "the recovery", 180)
        page = box.http(deployment.METRICS, "/metrics")
        down_too_soon = box.ask(query='ALERTS{alertname="SupervisorDown", alertstate="firing"}')
        health = container_health(box)
        supervisor.terminate()
        simulator.kill()
        instance = f"127.0.0.1:{box.ports[deployment.METRICS]}"
        wait_for(
            lambda: [a for a in box.delivered("SupervisorDown") if a["labels"].get("instance")]
        )
        yield SimpleNamespace(
            box=box,
            span={"start": began, "end": time.time(), "step": 1},
            listening=listening,
            warning=warnings[0],
            page=page,
            health=health,
            down_too_soon=down_too_soon,
            instance=instance,
        )


def test_the_cause_s_alert_reaches_the_webhook(drill):
    assert drill.warning["labels"]["severity"] == "critical"
    assert drill.warning["annotations"] == {
        "summary": "drill: cooling_lost",
        "runbook": "docs/runbook.md#criticalalarm",
    }


def test_stopping_the_supervisor_fires_its_alert_and_the_absent_drill_target_does_not(drill):
    assert not drill.down_too_soon
    instances = {alert["labels"].get("instance") for alert in drill.box.delivered("SupervisorDown")}
    assert instances - {None} == {drill.instance}


def test_an_emergency_does_not_resolve_when_the_supervisor_dies(drill):
    (alert, *_) = drill.box.delivered("QuenchRequested")
    assert alert["annotations"]["summary"] == f"{ODD}: a quench is requested"
    assert drill.box.ask(query='ALERTS{alertname="QuenchRequested", alertstate="firing"}')
    assert not drill.box.delivered("QuenchRequested", "resolved")


def test_the_heartbeat_fires_and_pages_nobody(drill):
    path = "/api/v2/alerts?receiver=heartbeat"
    (alert,) = wait_for(lambda: json.loads(drill.box.http(deployment.ALERTMANAGER, path)))
    assert alert["labels"]["alertname"] == "Heartbeat"
    assert not drill.box.delivered("Heartbeat")


def test_each_server_listens_on_one_loopback_port(drill):
    assert drill.listening == {port: [("127.0.0.1", port)] for port in drill.listening}


def test_the_containers_health_check_tells_a_live_supervisor_from_none(drill):
    assert (drill.health, container_health(drill.box)) == (0, 1)


def test_promtool_accepts_the_metrics(drill):
    assert "exoguard_alarm_active" in drill.page
    assert succeed(require("promtool"), "check", "metrics", input=drill.page) == ""


def queries(name):
    dashboard = json.loads((DEPLOY / f"grafana/dashboards/{name}.json").read_text())
    found = [t["expr"] for panel in dashboard["panels"] for t in panel.get("targets", [])]
    return found + [a["expr"] for a in dashboard.get("annotations", {}).get("list", [])]


def answers(drill, query, reactor):
    """Fills the variables as Grafana does; `regex` puts a backslash before these characters."""
    query = query.replace("$__rate_interval", "8s").replace("$__interval", "5s")
    escaped = re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", reactor)
    query = query.replace("${reactor:regex}", escaped)
    series = drill.box.ask("query_range", query=query, **drill.span)
    return [one for one in series if any(value != "NaN" for _, value in one["values"])]


@pytest.mark.parametrize("name", ["overview", "reactor"])
def test_every_query_returns_data(drill, name):
    asked = queries(name)
    assert len(asked) > 10
    assert [q for q in asked if not any(answers(drill, q, one) for one in REACTORS)] == []


def test_the_reactor_dashboard_offers_each_reactor_and_shows_only_the_chosen_one(drill):
    dashboard = json.loads((DEPLOY / "grafana/dashboards/reactor.json").read_text())
    (variable,) = dashboard["templating"]["list"]
    metric, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
    assert {one["metric"][label] for one in answers(drill, metric, "")} == set(REACTORS)
    found = [one for query in queries("reactor") for one in answers(drill, query, ODD)]
    assert {one["metric"].get("reactor") for one in found} == {ODD, None}
    assert not [query for query in queries("reactor") if answers(drill, query, "nobody")]


def test_temperatures_are_shown_in_celsius(drill):
    limits = [q for q in queries("reactor") if "limit_kelvin" in q]
    shown = {round(float(answers(drill, q, "drill")[0]["values"][0][1]), 6) for q in limits}
    assert shown == {87.0}


def test_reactors_stay_on_the_overview_when_their_supervisor_is_gone(drill):
    state = next(query for query in queries("overview") if "exoguard_blind" in query)
    shown = {one["metric"]["reactor"]: one["value"][1] for one in drill.box.ask(query=state)}
    assert shown == dict.fromkeys(REACTORS, "2.5")  # "No supervisor"
