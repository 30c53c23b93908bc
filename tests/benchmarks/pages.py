"""Latency with twenty live pages open, one of them stalled: python -m tests.benchmarks.pages"""

import argparse
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

import numpy as np

from tests.benchmarks.latency import round_trips
from tests.benchmarks.output import ms, show
from tests.benchmarks.recordings import Part, good_batch
from tests.support.mosquitto import Mosquitto
from tests.support.service import Running

# What nineteen pages ask for, without nineteen browsers' load on this machine.
PAGES = """
import http.client, itertools, sys, time
for count in itertools.count():
    connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
    connection.request("GET", sys.argv[2] if count % 4 else "/live/all")
    assert connection.getresponse().read().startswith(b"{")
    connection.close()
    time.sleep(1 / 19)
"""


@contextmanager
def pages(port, path):
    with (
        subprocess.Popen([sys.executable, "-c", PAGES, str(port), path]) as asking,
        socket.create_connection(("127.0.0.1", port)) as stalled,
    ):
        stalled.sendall(f"GET {path} HTTP/1.0\r\n".encode())
        try:
            yield
            assert asking.poll() is None
        finally:
            asking.kill()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="with pages, and as many without")
    parser.add_argument("--readings", type=int, default=300, help="in each round")
    options = parser.parse_args()
    size, trips = options.readings, {False: [], True: []}
    part = Part("table1", good_batch(2 * options.rounds * size - 1), 0)
    with TemporaryDirectory() as scratch, Mosquitto(folder := Path(scratch)) as broker:
        arguments = [part.write_file(folder), "--state", folder / "state"]
        with Running(folder, broker.url, *arguments) as service:
            port = urlsplit(service.ready().lines("serving metrics")[0]["page"]).port
            for turn in range(2 * options.rounds):
                watched = turn % 4 in (1, 2)  # so that the batch's age favours neither
                with pages(port, f"/live/reactor-{part.name}") if watched else ExitStack():
                    time.sleep(0.5)
                    messages = part.recording.messages[turn * size : (turn + 1) * size]
                    trips[watched] += round_trips(broker.url, [part.name], messages, 0.02)
    print(f"Reading published to command received, {options.rounds} rounds of {size} each way")
    for name, percent in (("median", 50), ("p99", 99)):
        without, watched = (np.percentile(trips[on], percent, axis=1) for on in (False, True))
        spread = f"{ms(np.median(without))}, from {ms(min(without))} to {ms(max(without))}"
        show(f"{name}, no page", spread)
        show(f"{name}, twenty pages", ms(np.median(watched)))


if __name__ == "__main__":
    main()
