"""From a reading to its command, on each link: python -m tests.benchmarks.latency"""

import argparse
import queue
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from supervisor.edge.mqtt.connection import Broker, connected
from tests.benchmarks.links import compare
from tests.benchmarks.output import ms, show
from tests.benchmarks.recordings import Part, good_batch
from tests.support.mosquitto import Mosquitto
from tests.support.service import Running

ECHO = """
import socket, sys
from paho.mqtt.client import CallbackAPIVersion, Client
client = Client(CallbackAPIVersion.VERSION2)
client.on_message = lambda _client, _data, m: client.publish("exoguard/echo/command", m.payload)
client.on_subscribe = lambda *_: print(flush=True)
client.connect("127.0.0.1", int(sys.argv[1]))
client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.subscribe("exoguard/echo/in")
client.loop_forever()
"""


def round_trips(url, names, messages, pause):
    """Each message goes to one name after the other, so that both meet the same machine."""
    arrivals, trips = queue.SimpleQueue(), {name: [] for name in names}

    def hear(message):
        arrivals.put((time.perf_counter(), message.topic))

    with connected(Broker.parse(url), "bench", ["exoguard/+/command"], hear) as client:
        for message in messages:
            for name in names:
                time.sleep(pause)
                sent = time.perf_counter()
                client.publish(f"exoguard/{name}/in", message)
                arrived, topic = arrivals.get(timeout=10)
                assert topic == f"exoguard/{name}/command" and arrived > sent, "out of step"
                trips[name].append(arrived - sent)
    return trips.values()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readings", type=int, default=2000)
    parser.add_argument("--pause", type=float, default=0.005, help="seconds before each message")
    options = parser.parse_args()
    part = Part("table1", good_batch(options.readings - 1), 0)
    with TemporaryDirectory() as scratch, Mosquitto(folder := Path(scratch)) as broker:
        command = [sys.executable, "-c", ECHO, str(broker.port)]
        arguments = [part.write_file(folder), "--state", folder / "state"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as echo:
            try:
                echo.stdout.readline()
                with Running(folder, broker.url, *arguments) as service:
                    service.ready()
                    names, messages = ["echo", part.name], part.recording.messages
                    bare, ours = round_trips(broker.url, names, messages, options.pause)
            finally:
                echo.kill()
    ratio, p99 = np.median(ours) / np.median(bare), np.percentile(ours, 99)
    print(f"Reading published to command received, {len(ours)} times, journal on")
    show("bare paho echo, median", ms(np.median(bare)))
    show("bare paho echo, p99", ms(np.percentile(bare, 99)))
    show("exoguard, median", ms(np.median(ours)))
    show("exoguard's median over the echo's", f"{ratio:.2f}")
    show("exoguard, p99", ms(p99))
    compare(reactors=1, scans=options.readings // 4, period=0.05)


if __name__ == "__main__":
    main()
