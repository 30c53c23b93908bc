"""The field's servers against other clients, and the plant under a PLC's outputs."""

import subprocess

import pytest
from asyncua import ua
from asyncua.sync import Client

from plant_sim.drills.scenario import load_scenario
from plant_sim.field.loop import Field, for_the_field
from plant_sim.field.server import Endpoint
from plant_sim.field.wiring import Wiring
from plant_sim.plant import Plant
from plant_sim.plant.conditions import Outputs
from supervisor import Sample
from supervisor.config import InputError, parse_reactor
from supervisor.edge.mqtt.connection import Broker
from tests.support.mosquitto import Mosquitto, free_port, wait_for
from tests.support.programs import require
from tests.support.service import Peer, invoke
from tests.support.stand_in_plc import REACTOR, gateway_section


@pytest.fixture
def load(tmp_path):
    def load(text="", reactor=REACTOR):
        (tmp_path / "fast.yaml").write_text(reactor)
        (tmp_path / "s.yaml").write_text(f"reactor: fast.yaml\nduration: 1 min\n{text}")
        return load_scenario(str(tmp_path / "s.yaml"))

    return load


def served(scheme):
    labelled = REACTOR.replace("sensors:", "sensors:\n  LOT: {measures: batch_id}")
    wiring = Wiring(parse_reactor(labelled))
    wiring.show_samples(
        [Sample("TI", 0, 47.25), Sample("TJ", 0, 30), Sample("LOT", 0, "L-1")], ["TJ"]
    )
    endpoint = Endpoint(scheme, "127.0.0.1", free_port())
    return wiring, endpoint, {row[0]: row[2] for row in endpoint.io_list(wiring.image)}


def test_mbpoll_reads_and_writes_the_addresses_of_the_io_list():
    wiring, endpoint, places = served("modbus")

    def mbpoll(name, kind, *values, past=0, order=("-B",)):
        command = [
            require("mbpoll"),
            "-1",
            "-0",
            "-q",
            "-o",
            "10",
            "-p",
            str(endpoint.port),
            *order,
        ]
        command += ["-r", str(int(places[name]) + past), "-t", kind, "127.0.0.1", "--", *values]
        done = subprocess.run(command, capture_output=True, text=True)
        return None if done.returncode else done.stdout.split()[-1]

    with endpoint.serving(wiring.image):
        assert "the PLC to connect" in wiring.missing(endpoint)
        assert [mbpoll("TI", kind) for kind in ("3:float", "4:float")] == ["47.25"] * 2
        assert [mbpoll(tag, "3", past=2) for tag in ("TI", "TJ")] == ["0", "1"]
        assert mbpoll("LOT", "3:hex") == "0x4C2D"
        assert not mbpoll("TI", "4:float", "99"), "an input cannot be written"
        assert not mbpoll("out.jacket_setpoint", "4", "16000"), "half a number"
        assert not mbpoll("out.jacket_setpoint", "4:float", "47", order=())
        assert "byte order" in wiring.image.refusals["out.jacket_setpoint"]
        assert mbpoll("out.jacket_setpoint", "4:float", "-12.5")
        assert mbpoll("out.feed.dose", "4:float", "50") and mbpoll("out.quench", "4", "1")
        with pytest.raises(InputError, match="cannot serve at"), endpoint.serving(wiring.image):
            pass
    assert wiring.outputs(0.0) == (pytest.approx(260.65), {"dose": 0.5}, True, False)
    assert not wiring.image.refusals


@pytest.mark.slow
def test_an_opc_ua_client_sees_a_failed_sensor_and_cannot_write_a_wrong_type():
    wiring, endpoint, places = served("opc.tcp")
    with endpoint.serving(wiring.image), Client(str(endpoint), timeout=30) as client:
        node = {name: client.get_node(place) for name, place in places.items()}
        assert (node["TI"].read_value(), node["LOT"].read_value()) == (47.25, "L-1")
        with pytest.raises(ua.uaerrors.BadSensorFailure):
            node["TJ"].read_value()
        with pytest.raises(ua.uaerrors.BadNotWritable):
            node["TI"].write_value(99.0, ua.VariantType.Float)
        wait_for(lambda: wiring.missing(endpoint) == "the PLC to write out.jacket_setpoint")
        with pytest.raises(ua.uaerrors.BadTypeMismatch):
            node["out.jacket_setpoint"].write_value(20.0, ua.VariantType.Double)
        assert "must be one Float" in wiring.missing(endpoint)
        node["out.jacket_setpoint"].write_value(20.0, ua.VariantType.Float)
        assert wiring.missing(endpoint) is None
    assert wiring.outputs(0.0).jacket == pytest.approx(293.15)


@pytest.mark.parametrize("url", ["modbus", "opcua", "modbus://:5021", "opc.tcp://"])
def test_a_server_listens_on_loopback_unless_it_is_told_otherwise(url):
    assert Endpoint.parse(url).host == "127.0.0.1"


@pytest.mark.parametrize("url", ["mqtt://a", "modbus://a:x", "modbus://a:0", "127.0.0.1:502"])
def test_a_wrong_address_is_refused(url):
    with pytest.raises(InputError, match="is no address to serve at"):
        Endpoint.parse(url)


@pytest.mark.parametrize("text", ["", "steel: {}"], ids=["continuous", "scanned"])
def test_the_plant_follows_the_plc_s_outputs_and_not_its_own_recipe(load, text):
    plant = Plant(load(text, REACTOR.replace("rate: 1 L/min", "start: 1 h, rate: 1 L/min")).truth)
    plant.drive(Outputs(350.0, {"dose": 0.5}))
    plant.advance(12)
    assert plant.measure("jacket_setpoint") == 350.0 > plant.measure("recipe_jacket")
    assert plant.measure("jacket_temperature") == pytest.approx(350.0, abs=0.01)
    assert plant.measure("batch_amount") == pytest.approx(0.0401)


def test_a_plc_that_follows_the_simulated_recipe_runs_its_steps_as_the_simulated_dcs_does():
    scenario = load_scenario("grignard-good")
    own, driven, wiring = Plant(scenario.truth), Plant(scenario.truth), Wiring(scenario.reactor)
    phases = set()
    for time in range(0, round(scenario.file.duration), 5):
        own.advance(time)
        driven.advance(time)
        driven.drive(Outputs(driven.measure("recipe_jacket"), driven.feeds_due))
        assert driven.phase.name == own.phase.name and driven.feeds_due.keys() <= set(wiring.feeds)
        assert driven.temperature == pytest.approx(own.temperature, abs=0.1)
        phases.add(own.phase.name)
    assert len(phases) > 3 and not driven.dosing_remains


def test_a_valve_spans_the_jacket_s_range():
    wiring = Wiring(parse_reactor(REACTOR), by_valve=True)
    wiring.image.write("out.jacket_valve", 25.0)
    assert wiring.outputs(0.0).jacket == pytest.approx(273.15 - 60 + 180 / 4)


@pytest.mark.parametrize("text", ["faults: [{fault: link_loss}]", "expect: {sheds: true}"])
def test_a_scenario_for_the_simulated_dcs_is_refused(load, text):
    with pytest.raises(InputError, match="is for the simulated DCS"):
        for_the_field(load(text))


def test_a_file_with_a_direct_link_needs_the_field(load, tmp_path):
    load(reactor=REACTOR + gateway_section("modbus"))
    with pytest.raises(InputError, match="add --field"):
        invoke("sim", tmp_path / "s.yaml", "--broker", f"mqtt://127.0.0.1:{free_port()}")


STATUS = {"time": 0, "level": "normal", "command": {}, "in_control": True, "batch": 1}
STATUS |= {"batch_time": 0, "limit": 1}
OTHER_PLANT = {t: {"value": 290, "age": 0, "working": True, "rejected": 0} for t in ("TI", "TJ")}


@pytest.mark.parametrize(
    ("status", "plc", "says"),
    [
        (None, False, "waited .* for a status on exoguard/fast/status"),
        ({"display": {"drill": False}}, True, "started without --drill"),
        ({"display": {"drill": True}}, False, "waited .* for the PLC to connect"),
        ({"display": {"drill": True}}, True, "waited .* for the supervisor to read TI from"),
        ({"display": {"drill": True}, "sensors": OTHER_PLANT}, True, "it reads another"),
    ],
)
def test_no_batch_is_touched_until_the_loop_is_a_drill_s(load, tmp_path, status, plc, says):
    scenario = for_the_field(load("period: 0.2 s"))
    field = Field(Endpoint("modbus", "127.0.0.1", free_port()), False, 0.1)
    with (
        Mosquitto(tmp_path) as broker,
        Peer(broker.url, "fast", ["exoguard/fast/operator"]) as peer,
        field.wired(Broker.parse(broker.url), scenario.reactor) as link,
    ):
        image = link._wiring.image
        image.clients, image.outputs = int(plc), {"out.jacket_setpoint": 47.0}
        if status:
            peer.publish("status", STATUS | status)
            wait_for(lambda: not link._inbox.empty())
        with pytest.raises(InputError, match=says):
            link.prepare(Plant(scenario.truth), None)
        assert not peer.heard["exoguard/fast/operator"]
        assert image.inputs["TI"][1] == bool(status and status["display"]["drill"])
