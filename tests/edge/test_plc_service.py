"""The service over direct links, against node-opcua, libmodbus and a real Mosquitto."""

import signal
import subprocess
import sys
import time

import pytest

from tests.support.mosquitto import free_port, wait_for
from tests.support.plcs import SENSORS, Libmodbus, NodeOpcua
from tests.support.service import Running, active, reactor_file, sabotage

pytestmark = pytest.mark.slow

TRIP = ("policy: predictive", "policy: predictive\n  trip_temperature: 48 degC")
LOT = ("sensors:", "sensors:\n  LOT: {measures: batch_id}")
NO_LIBRARIES = "import sys; sys.modules.update(asyncua=None, pymodbus=None, cryptography=None)"


@pytest.fixture
def modbus(tmp_path):
    with Libmodbus(tmp_path) as server:
        yield server


def run(folder, url, *files, state="state", drill=False, **options):
    arguments = [*files, "--state", folder / state, "--workers", "1"]
    return Running(folder, url, *arguments, drill=drill, **options)


def cools(command):
    return command["active"] and command["stop_feed"] and command["jacket_setpoint"] < 47


def trip_briefly(plc):
    """Afterwards nothing but the held action calls for cooling."""
    plc.set({"TI-101": 48.5})
    plc.command(cools)
    plc.set({"TI-101": 47.3})


def is_held(plc):
    commands = plc.commands()
    first = next(n for n, command in enumerate(commands) if cools(command))
    return all(command["active"] and command["stop_feed"] for command in commands[first:])


def alarms(service):
    return {line["alarm"] for line in service.lines("alarm")}


@pytest.mark.parametrize("kind", [NodeOpcua, Libmodbus])
def test_an_action_outlasts_a_restart_of_the_plc_and_a_refused_write(tmp_path, broker, plant, kind):
    with kind(tmp_path, ["r101", "r102"]) as plc:
        plc.set({"LOT": "L-0412"})
        first = reactor_file(tmp_path, "r101", plc.section(sensors=[*SENSORS, "LOT"]), [TRIP, LOT])
        second = reactor_file(tmp_path, "r102", plc.section("r102"))
        with run(tmp_path, broker.url, first, second) as service:
            service.ready()
            plant.status(lambda status: status["batch_id"] == "L-0412" and status["in_control"])
            trip_briefly(plc)
            assert not plc.command(reactor="r102")["active"] and plc.sessions() == 1

            plc.kill()
            assert plc.url in plant.alarm("plc_lost")["message"]
            assert not plant.statuses[-1]["in_control"] and service.get("/readyz")[0] == 503
            plc.start()
            plc.command(cools)
            plant.status(lambda status: status["in_control"] and "plc_lost" not in active(status))

            plc.refuse("active")
            assert plc.address("active") in plant.alarm("command_undelivered")["message"]
            assert is_held(plc) and "other_instance" not in alarms(service)
            assert service.stop() == 0
        wait_for(lambda: plc.sessions() == 0, "the session to end")


def test_without_a_broker_one_instance_commands_and_a_standby_keeps_its_action(
    tmp_path, broker, modbus
):
    file = reactor_file(tmp_path, extra=modbus.section(), changes=[TRIP])
    with run(tmp_path, broker.url, file) as holder:
        modbus.command()
        with run(tmp_path, broker.url, file, state="other") as standby:
            wait_for(lambda: "other_instance" in alarms(standby))
            broker.kill()
            wait_for(lambda: "status_unsent" in alarms(holder))
            reactor_file(tmp_path, extra=modbus.section(poll="0.1 s"), changes=[TRIP])
            holder.reload()
            # The standby is stopped meanwhile, so only the PLC can tell it of the action.
            standby.process.send_signal(signal.SIGSTOP)
            trip_briefly(modbus)
            standby.process.send_signal(signal.SIGCONT)
            beats = [command["heartbeat"] for command in modbus.commands()]
            modbus.command()
            assert standby.metric('exoguard_commands_total{reactor="r101"}') == 0
            assert not {"blind", "broker_lost", "command_undelivered"} & alarms(holder)

            holder.kill()
            wait_for(lambda: "recovery_inherited" in alarms(standby))
            assert modbus.command()["heartbeat"] not in beats and is_held(modbus)
            broker.start()
            wait_for(lambda: standby.get("/readyz")[0] == 200, "the broker to be found again")
            assert cools(modbus.command())


def test_it_starts_without_a_broker_and_notices_a_late_clock(tmp_path, modbus):
    def advance():
        modbus.set({"CLOCK": time.time() - 30})
        return "readings_late" in alarms(service) and modbus.commands()

    quick = ("policy: predictive", "reaction_time: 40 s\n  trip_temperature: 45 degC")
    file = reactor_file(tmp_path, extra=modbus.section(clock="CLOCK"), changes=[quick])
    with run(tmp_path, f"mqtt://127.0.0.1:{free_port()}", file) as service:
        assert cools(wait_for(advance)[0])
        assert "status_unsent" in alarms(service)


def test_a_drill_and_a_real_reactor_are_kept_apart(tmp_path, broker, plant, modbus):
    file = reactor_file(tmp_path, extra=modbus.section(simulated="SIM"))
    with run(tmp_path, broker.url, file, state="drill", drill=True) as drill:
        assert drill.process.wait(60) == 2 and "its inputs are real" in drill.log.read_text()
    modbus.set({"SIM": 1})
    with run(tmp_path, broker.url, file) as real:
        wait_for(lambda: real.lines("no readings from the PLC; trying again"))
        assert "without --drill" in real.log.read_text() and modbus.writes == []


@pytest.mark.parametrize("commanded", [False, True])
def test_a_drill_writes_only_to_a_plc_that_no_one_else_commands(
    tmp_path, broker, modbus, commanded
):
    modbus.order(f"n {modbus.at('heartbeat')} {commanded:d}")
    file = reactor_file(tmp_path, extra=modbus.section())
    with run(tmp_path, broker.url, file, drill=True) as drill:
        wait_for(lambda: drill.process.poll() or modbus.writes)
        assert (drill.process.poll(), not modbus.writes) == (2 if commanded else None, commanded)
        assert ("another supervisor writes" in drill.log.read_text()) == commanded


def test_only_a_file_with_a_url_needs_the_libraries(tmp_path, broker, modbus):
    files = reactor_file(tmp_path), reactor_file(tmp_path, "r102", modbus.section())
    with run(tmp_path, broker.url, *files, env=sabotage(tmp_path, NO_LIBRARIES)) as service:
        (refusal,) = service.ready().lines("a reactor file is refused")
    assert refusal["file"].endswith("r102.yaml") and "pip install '.[plc]'" in refusal["cause"]


def test_each_library_is_imported_only_for_its_own_protocol(tmp_path, modbus):
    program = """
import pathlib, sys
import supervisor.cli.main, supervisor.edge.service
from supervisor.edge.reactor_files import load_files
supervisor.cli.main.build_app("run")
for path in sys.argv[1:]:
    assert load_files([pathlib.Path(path)]).good
    print([name for name in ("asyncua", "pymodbus") if name in sys.modules])
"""
    files = reactor_file(tmp_path), reactor_file(tmp_path, "r102", modbus.section())
    done = subprocess.run([sys.executable, "-c", program, *files], capture_output=True, text=True)
    assert done.stdout.split() == ["[]", "['pymodbus']"], done.stderr
