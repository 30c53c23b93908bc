"""The OPC UA and Modbus clients, and `loopcheck`, against node-opcua and libmodbus."""

import re
import selectors
import subprocess
import time
from contextlib import ExitStack, closing

import pytest

from policies import Command
from supervisor import load_reactor
from supervisor.config import InputError
from supervisor.edge.gateway.outlet import Outlet
from supervisor.edge.plc.dialect import Direct
from supervisor.edge.plc.hub import Hub
from supervisor.edge.plc.link import PlcLink
from supervisor.edge.plc.writers import Writers
from supervisor.edge.reactor_files import load_files
from tests.support.mosquitto import wait_for
from tests.support.plcs import SENSORS, Libmodbus, NodeOpcua
from tests.support.programs import require
from tests.support.service import invoke, reactor_file

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("plc-clients")]

COOL = Command(290.45, stop_feed=True)
LABELS = (
    "sensors:",
    "sensors:\n  RECIPE: {measures: recipe}\n  PHASE: {measures: phase}\n"
    "  LOT: {measures: batch_id}",
)


class Bench(ExitStack):
    """A link without the service around it."""

    def __init__(self, folder, plc, changes=(), **keys):
        super().__init__()
        section = plc.section(**{"poll": "20 ms"} | keys)
        reactor = load_reactor(reactor_file(folder, extra=section, changes=changes))
        self._selector, dialect = self.enter_context(selectors.DefaultSelector()), Direct(reactor)
        hub = self.enter_context(closing(Hub(self._selector, folder)))
        self.outlet, self.scans, self.faults, self._seq = Outlet(reactor, dialect), [], [], 0
        self.link = PlcLink(reactor, dialect, hub, Writers(""), self._hear, drill=False)
        self.link.start()
        self.until(lambda: not self.link.connecting)

    def _hear(self, report, _at):
        self.outlet.delivery.hear(report)
        self.faults += report.faults
        if report.stamp:
            self.scans.append(report)

    def until(self, condition):
        def served():
            for key, events in self._selector.select(0):
                key.data.serve(events)
            return condition()

        return wait_for(served)

    def scan(self):
        """By sensor, the value in a scan that is asked for from now on, or None if it is bad."""
        now = time.time()
        self.until(lambda: self.scans and self.scans[-1].stamp > now)
        return {p.sensor: p.value if p.good else None for p in self.scans[-1].points}

    def send(self, command):
        self._seq += 1
        self.outlet.messages(command, 320.15, self._seq, time.time(), time.monotonic())

    def deliver(self, command):
        self.send(command)
        self.scan()
        self.scan()


@pytest.fixture(scope="module")
def _node_opcua(tmp_path_factory):
    with NodeOpcua(tmp_path_factory.mktemp("opcua"), most=5) as server:
        yield server


@pytest.fixture
def opcua(_node_opcua):
    _node_opcua.reset()
    return _node_opcua


@pytest.fixture
def modbus(tmp_path):
    with Libmodbus(tmp_path) as server:
        yield server


@pytest.fixture(params=["opcua", "modbus"])
def plc(request):
    return request.getfixturevalue(request.param)


def check(folder, plc, *flags, **keys):
    file = reactor_file(folder, extra=plc.section(**{"poll": "50 ms"} | keys))
    done = invoke("loopcheck", file, "--for", "0.2 s", "--certificates", folder / "ours", *flags)
    return done.exit_code, re.sub(" +", " ", done.output)


def mbpoll(plc, *options, values=()):
    command = [require("mbpoll"), "-1", "-0", "-p", str(plc.port), *options, "127.0.0.1", *values]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_readings_come_in_and_a_command_goes_out_with_its_heartbeat_last(tmp_path, plc):
    plc.set({"RECIPE": "ester ", "PHASE": 30, "LOT": "", "TI-102": -12.3})
    with Bench(tmp_path, plc, [LABELS], sensors=[*SENSORS, "RECIPE", "PHASE", "LOT"]) as bench:
        assert bench.scan() == {
            "TI-101": 47.3, "TI-102": -12.3, "RECIPE": "ester", "PHASE": "30", "LOT": ""
        }  # fmt: skip
        bench.deliver(COOL)
        bench.until(lambda: bench.outlet.delivery.confirmed)
    assert plc.commands() == [
        {
            "jacket_setpoint": pytest.approx(17.3),
            "active": 1,
            "stop_feed": 1,
            "quench": 0,
            "heartbeat": 1,
        }
    ]


def test_an_analysers_result_counts_once(tmp_path, plc):
    with Bench(tmp_path, plc) as bench:
        bench.scan()
        plc.set({"AI-103": 3.5})
        bench.scan()
        bench.scan()
    assert [p.value for s in bench.scans for p in s.points if p.sensor == "AI-103"] == [4, 3.5]


def test_an_analysers_result_has_its_own_age_and_a_very_old_one_is_not_used(tmp_path, opcua):
    opcua.change("AI-103", age=3 * 86400)
    with Bench(tmp_path, opcua) as bench:
        opcua.change("AI-103", age=600)
        bench.scan()
    ages = [s.stamp - p.stamp for s in bench.scans for p in s.points if p.sensor == "AI-103"]
    assert len(ages) == 1 and 599 < ages[0] < 700


def test_a_laboratory_result_from_before_the_start_is_not_used(tmp_path, modbus):
    with Bench(tmp_path, modbus, [("0.08 mol/L}\nc", "0.08 mol/L, laboratory: true}\nc")]) as bench:
        modbus.set({"AI-103": 3.5})
        bench.scan()
    assert [p.value for s in bench.scans for p in s.points if p.sensor == "AI-103"] == [3.5]


def test_values_are_no_readings_while_the_plcs_counter_stands(tmp_path, plc, monkeypatch):
    monkeypatch.setattr("supervisor.edge.plc.link._STALLED_AFTER", 0.1)
    with Bench(tmp_path, plc, heartbeat="SCANS") as bench:
        plc.count(False)
        plc.set({"SCANS": 777})
        bench.until(lambda: bench.scan() == {} and bench.link.trouble)
        assert "its program may not run" in bench.link.trouble
        bench.deliver(COOL)
        assert wait_for(plc.commands)[0]["echo"] == 777
        plc.count(True)
        assert bench.scan()["TI-101"] == 47.3 and not bench.link.trouble


def test_a_quality_tag_and_a_value_that_is_no_number_make_a_reading_bad(tmp_path, plc):
    with Bench(tmp_path, plc, quality={"TI-102": "GOOD"}) as bench:
        assert bench.scan()["TI-102"] == 46.5
        plc.set({"GOOD": 0, "TI-101": float("inf")})
        assert bench.scan() == {"TI-101": None, "TI-102": None}


@pytest.mark.parametrize(
    ("status", "value"),
    [("BadSensorFailure", None), ("UncertainLastUsableValue", None), ("GoodLocalOverride", 47.3)],
)
def test_only_a_good_status_gives_a_reading(tmp_path, opcua, status, value):
    with Bench(tmp_path, opcua) as bench:
        opcua.change("TI-101", status=status)
        assert bench.scan() == bench.scan() == {"TI-101": value, "TI-102": 46.5}
    assert [status in fault for fault in bench.faults] == [True] * (value is None)


def test_a_refused_write_stops_the_heartbeat_until_it_is_taken_again(tmp_path, plc):
    plc.refuse("stop_feed")
    with Bench(tmp_path, plc) as bench:
        bench.deliver(COOL)
        assert bench.until(lambda: bench.outlet.fault).startswith(plc.address("stop_feed"))
        bench.deliver(COOL)
        assert plc.commands() == [] and "active" in {write.name for write in plc.writes}
        plc.refuse("stop_feed", on=False)
        bench.until(lambda: bench.deliver(COOL) or plc.commands())
        assert bench.outlet.fault is None


@pytest.mark.parametrize(
    ("tag", "words"),
    [
        ("quench", "32767 does not fit its type Byte"),
        ("active", "32767 does not fit its type Boolean"),
        ("NOTE", "its type String holds no number"),
        ("PHASE", "it is read-only"),
        ("ns=2;s=nothing", "the server has no such node"),
        ("nsu=urn:other;s=x", "the server has no such namespace; it has .*urn:plant"),
    ],
)
def test_a_node_that_cannot_carry_a_command_is_named_before_any_write(tmp_path, opcua, tag, words):
    code, text = check(tmp_path, opcua, write={"heartbeat": tag})
    assert code == 1 and re.search(f"Problem: .*{words}", text) and opcua.writes == []


def test_a_sensor_of_the_wrong_type_or_address_is_named(tmp_path, opcua):
    code, text = check(
        tmp_path, opcua, tags={"TI-101": "GOOD", "TI-102": "i=99999", "AI-103": "AI-103"}
    )
    assert code == 1 and "True is not a finite number" in text and "BadNodeIdUnknown" in text
    assert "TI-101: its quality is bad" in text and "4 mol/L" in text


def test_a_register_that_cannot_hold_the_coldest_set_point_is_named(tmp_path, modbus):
    written = {
        "jacket_setpoint": "holding:30:uint16+20",
        "active": "coil:0",
        "heartbeat": "heartbeat",
    }
    code, text = check(tmp_path, modbus, write=written)
    assert code == 1 and "does not fit its type uint16" in text


def test_a_write_that_a_frozen_server_applies_late_brings_no_heartbeat(tmp_path, plc):
    with Bench(tmp_path, plc) as bench:
        bench.deliver(COOL)
        wait_for(plc.commands)
        plc.freeze_at_next_write()
        try:
            bench.send(Command())
            assert "does not answer" in bench.until(lambda: bench.link.failure)
            bench.send(Command())
            assert "does not answer" in bench.outlet.fault
        finally:
            plc.thaw()
        bench.until(lambda: bench.link.up)
        bench.deliver(COOL)
        wait_for(lambda: len(plc.commands()) > 1)
    assert [write.value for write in plc.writes if write.name == "active"] == [1, 0, 1]
    assert [(c["heartbeat"], c["active"]) for c in plc.commands()] == [(1, 1), (4, 1)]


def test_a_namespace_is_looked_up_again_after_a_restart(tmp_path):
    with NodeOpcua(tmp_path) as plc, Bench(tmp_path, plc) as bench:
        plc.kill()
        bench.until(lambda: bench.link.failure)
        plc.settings["namespaces"].insert(0, "urn:added")
        plc.start()
        assert bench.scan()["TI-101"] == 47.3


@pytest.mark.parametrize(("order", "option"), [("ABCD", ["-B"]), ("CDAB", [])])
def test_floats_agree_with_mbpoll_in_both_word_orders(tmp_path, modbus, order, option):
    for address, value in (("0", "47.3"), ("8", "1234.56")):
        mbpoll(modbus, "-t", "4:float", "-r", address, *option, values=[value])
    with Bench(tmp_path, modbus, byte_order=order) as bench:
        assert bench.scan()["TI-101"] == 47.3
        bench.deliver(COOL)
    assert re.search(r"\[30\]:\s+17.3\n", mbpoll(modbus, "-t", "4:float", "-r", "30", *option))


@pytest.mark.parametrize("order", ["CDAB", "BADC", "DCBA"])
def test_a_wrong_byte_order_gives_no_reading_and_no_write(tmp_path, modbus, order):
    with Bench(tmp_path, modbus, byte_order=order) as bench:
        bench.send(COOL)
        assert "write 'byte_order: ABCD'" in bench.link.failure == bench.outlet.fault
    assert bench.scans == modbus.writes == []


def test_a_float_that_is_one_address_off_is_no_temperature(tmp_path, modbus):
    modbus.order("h 100 16956 h 101 0 h 102 16956")  # 47.0, twice
    tags = {"TI-101": "holding:101:float32", "TI-102": "holding:104:float32", "AI-103": "AI-103"}
    with Bench(tmp_path, modbus, tags=tags) as bench:
        assert bench.scan() == {"TI-101": None, "TI-102": 0.0}


def test_every_area_is_used_and_a_missing_register_costs_only_its_own_tag(tmp_path, modbus):
    modbus.order("i 5 9730 d 3 1 h 7 8 h 10 25971 h 11 116 m 3 1 m 4 1")
    tags = {"TI-101": "input:5:uint16*0.01-50", "TI-102": "TI-102", "AI-103": "AI-103"}
    tags |= {"RECIPE": "holding:10:text8_swapped", "PHASE": "holding:7.3", "LOT": "holding:7.2"}
    written = {
        "jacket_setpoint": "holding:50:int16*0.5",
        "active": "coil:4",
        "heartbeat": "heartbeat",
    }
    keys = {"tags": tags, "write": written, "quality": {"TI-101": "discrete:3"}}
    with Bench(tmp_path, modbus, [LABELS], **keys) as bench:
        assert bench.scan() == {
            "TI-101": 47.3,
            "TI-102": 46.5,
            "AI-103": None,
            "RECIPE": "set",
            "PHASE": "1",
            "LOT": "0",
        }
        bench.deliver(COOL)
    assert len(bench.faults) == 1 and "no such address" in bench.faults[0]
    assert re.search(r"\[50\]:\s+34\n", mbpoll(modbus, "-r", "50"))  # 17.3, rounded down to 17
    assert re.search(r"\[4\]:\s+1\n", mbpoll(modbus, "-t", "0", "-r", "4"))


def test_a_loop_check_writes_only_when_told_to_and_only_if_nothing_is_held(
    tmp_path, plc, monkeypatch
):
    monkeypatch.setattr("supervisor.edge.plc.writers._WAIT", (0.1, 0.1))
    code, text = check(tmp_path, plc)
    assert code == 0 and "47.3 degC" in text and "no gateway.heartbeat" in text and not plc.writes
    code, text = check(tmp_path, plc, "--write", heartbeat="SCANS")
    assert code == 0 and "read back as 17" in text and plc.commands()[-1]["active"] == 0
    plc.set({"stop_feed": 1})
    before = len(plc.writes)
    code, text = check(tmp_path, plc, "--write")
    assert code == 1 and "hold an action" in text and len(plc.writes) == before


def test_a_servers_nodes_are_listed_for_a_file_that_has_no_tags_yet(tmp_path, opcua):
    (file := tmp_path / "new.yaml").write_text(f"gateway: {{url: '{opcua.url}', security: none}}")
    text = re.sub(" +", " ", invoke("loopcheck", file, "--nodes").output)
    assert f"Plant/r101.TI-101 {opcua.address('TI-101')} Float read 47.3" in text
    assert f"{opcua.address('heartbeat')} Int16 read, write 0" in text
    assert (
        "0 variable" in invoke("loopcheck", file, "--nodes", "--under", opcua.address("LOT")).output
    )
    with pytest.raises(InputError, match="--under: the server has no node"):
        invoke("loopcheck", file, "--nodes", "--under", "ns=2;s=nothing")


def test_security_from_the_first_refusal_to_a_write(tmp_path, monkeypatch):
    def refusal(**keys):
        with pytest.raises(InputError) as error:
            check(tmp_path, plc, **keys)
        return str(error.value)

    def certificate(*flags):
        return invoke("certificate", "--certificates", ours, *flags).output

    monkeypatch.setattr("supervisor.edge.plc.writers._WAIT", (0.1, 0.1))
    ours, password = tmp_path / "ours", tmp_path / "password"
    login = {"username": "ann", "password_file": str(password)}
    with NodeOpcua(tmp_path, security="Basic256Sha256", password="sesame") as plc:
        assert "make it with 'exoguard certificate'" in refusal()
        assert "Made" in certificate() and (ours / "client-key.pem").stat().st_mode & 0o077 == 0
        assert f"exoguard certificate --trust {plc.url}" in refusal()
        for flags in ([], ["--thumbprint", "AB" * 20]):
            with pytest.raises(InputError, match="thumbprint"):
                certificate("--trust", plc.url, *flags)
        assert not list(ours.glob("server*"))
        assert "Kept" in certificate("--trust", plc.url, "--thumbprint", plc.thumbprint())
        assert "does not offer the security 'none'" in refusal(security="none")
        assert "takes no anonymous client" in refusal()
        password.write_text("wrong\n")
        assert "does not trust exoguard's certificate" in refusal(**login)
        plc.trust(ours / "client.der")
        assert "refuses the login" in refusal(**login)
        password.write_text("sesame\n")
        assert check(tmp_path, plc, "--write", **login)[0] == 0 and plc.commands()
        assert plc.sessions() == 0
        # Another certificate than the server's is trusted, as if an impostor had its address.
        next(ours.glob("server*")).write_bytes((ours / "client.der").read_bytes())
        assert "is not the trusted one" in refusal(**login)


def test_the_newest_policy_encrypts_or_only_signs(tmp_path):
    with NodeOpcua(tmp_path, security="Aes256_Sha256_RsaPss") as plc:
        trust = ["--trust", plc.url, "--thumbprint", plc.thumbprint()]
        invoke("certificate", "--certificates", tmp_path / "ours", *trust)
        plc.trust(tmp_path / "ours/client.der")
        assert check(tmp_path, plc)[0] == check(tmp_path, plc, security="sign")[0] == 0


def test_the_default_security_never_falls_back_to_none(tmp_path, opcua):
    invoke("certificate", "--certificates", ours := tmp_path / "ours")
    (ours / f"server-127.0.0.1-{opcua.port}.der").write_bytes((ours / "client.der").read_bytes())
    with pytest.raises(InputError, match="does not offer the security 'sign_and_encrypt'"):
        check(tmp_path, opcua, security=None)


def test_two_files_that_write_one_register_are_both_refused(tmp_path, modbus):
    copied = [reactor_file(tmp_path, name, modbus.section()) for name in ("a", "b")]
    other = reactor_file(tmp_path, "c", modbus.section(device="2"))
    good, refused = load_files([*copied, other])
    assert [file.reactor.name for file in good] == ["c"]
    assert len(refused) == 2 and all("is also written by" in cause for cause in refused.values())
