"""Many reactors on one server, over each link: python -m tests.benchmarks.links

Over MQTT the time runs from a reading's publication to the receipt of its command. Over a direct
link it runs from the server's read of the values to its write of the heartbeat that echoes them.
"""

import argparse
import json
import os
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from supervisor.edge.mqtt.connection import Broker, connected
from tests.benchmarks.output import ms, show
from tests.support.mosquitto import Mosquitto
from tests.support.plcs import Libmodbus, NodeOpcua
from tests.support.service import Running, invoke, reactor_file

WARM_UP = 5.0  # s
STEADY = [("A: 4 mol/L +- 1%", "A: 0.04 mol/L"), ("  AI-103: {", "  # AI-103: {")]


class OverMqtt(ExitStack):
    def __init__(self, broker, _folder, _names, _period):
        super().__init__()
        self._sent, self._answered = {}, {}
        topics = ["exoguard/+/command"]
        self._client = self.enter_context(
            connected(Broker.parse(broker.url), "bench", topics, self._hear)
        )

    def _hear(self, message):
        key = message.topic.split("/")[1], json.loads(message.payload)["time"]
        self._answered.setdefault(key, time.monotonic())

    def section(self, _name):
        return ""

    def show(self, name, values):
        self._sent[name, (stamp := time.time())] = time.monotonic()
        self._client.publish(f"exoguard/{name}/in", json.dumps({"time": stamp, "values": values}))

    def times(self):
        """Of each reading, and of its command if it had one."""
        return [(at, self._answered.get(key)) for key, at in self._sent.items()]


class Direct(ExitStack):
    def __init__(self, plc, period):
        super().__init__()
        self.plc, self._poll = self.enter_context(plc), f"{period} s"
        for name in plc.reactors:
            plc.trace(name)

    def section(self, name):
        return self.plc.section(name, ["TI-101", "TI-102"], heartbeat="SCANS", poll=self._poll)

    def show(self, name, values):
        self.plc.set(values, name)

    def times(self):
        """Only the readings that a command echoes are known."""
        echoes, answered = {}, {}
        for write in self.plc.writes:
            if write.name == "echo":
                echoes[write.reactor] = write.value
            elif write.name == "heartbeat" and write.reactor in echoes:
                answered.setdefault((write.reactor, echoes[write.reactor]), write.at)
        return [(self.plc.reads[key], at) for key, at in answered.items()]


def over_opc_ua(_broker, folder, names, period):
    link = Direct(plc := NodeOpcua(folder, names, security="Basic256Sha256"), period)
    trust = ["--trust", plc.url, "--thumbprint", plc.thumbprint()]
    invoke("certificate", "--certificates", folder / "ours", *trust)
    plc.trust(folder / "ours/client.der")
    return link


def over_modbus(_broker, folder, names, period):
    return Direct(Libmodbus(folder, names), period)


LINKS = {"MQTT": OverMqtt, "OPC UA, encrypted": over_opc_ua, "Modbus TCP": over_modbus}


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def feed(link, names, scans, period):
    """All reactors' readings change together, as those of one PLC do."""
    noise, began = np.random.default_rng(0), time.monotonic()
    for scan in range(1, scans + 1):
        for name in names:
            batch, jacket = 47 + noise.normal(0, 0.1, 2)
            link.show(name, {"TI-101": batch, "TI-102": jacket})
        time.sleep(max(began + scan * period - time.monotonic(), 0))


def measure(make_link, reactors, scans, period):
    """The delays in seconds, and the cores that the main process uses."""
    names = [f"r{number}" for number in range(reactors)]
    with (
        TemporaryDirectory() as scratch,
        Mosquitto(folder := Path(scratch)) as broker,
        make_link(broker, folder, names, period) as link,
    ):
        files = [reactor_file(folder, name, link.section(name), STEADY) for name in names]
        options = ["--state", folder / "state", "--certificates", folder / "ours"]
        with Running(folder, broker.url, *files, *options, drill=False) as service:
            service.ready()
            feed(link, names, round(WARM_UP / period), period)
            began, used = time.monotonic(), cpu_seconds(service.process.pid)
            feed(link, names, scans, period)
            ended, used = time.monotonic(), cpu_seconds(service.process.pid) - used
            time.sleep(1)
        times = [(read, sent) for read, sent in link.times() if began <= read < ended and sent]
    return [sent - read for read, sent in times], used / (ended - began)


def compare(reactors, scans, period):
    print(f"{reactors} reactor(s) on one server, {scans} scans {period:g} s apart, journal on")
    for name, make_link in LINKS.items():
        delays, cores = measure(make_link, reactors, scans, period)
        show(f"{name}: median; p99", f"{ms(np.median(delays))}; {ms(np.percentile(delays, 99))}")
        show(f"{name}: readings answered", f"{len(delays)} of about {reactors * scans}")
        show(f"{name}: cores of the main process", f"{cores:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reactors", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=60)
    options = parser.parse_args()
    compare(options.reactors, options.seconds, period=1.0)


if __name__ == "__main__":
    main()
