"""The metrics port, without a running service."""

import http.client
import math
import socket
import struct
import subprocess
import threading

import pytest
import structlog
from prometheus_client.openmetrics.parser import text_string_to_metric_families
from structlog.testing import CapturingLogger

from supervisor import Sample, Supervisor, load_reactor
from supervisor.edge.display import Display
from supervisor.edge.monitoring import metrics
from supervisor.edge.monitoring.snapshot import Snapshot
from supervisor.edge.monitoring.tally import Tally
from supervisor.edge.monitoring.web import Response, WebServer
from tests.support import R101
from tests.support.mosquitto import wait_for
from tests.support.programs import require


@pytest.fixture
def serve():
    servers = []

    def start(page):
        log = CapturingLogger()
        server = WebServer("127.0.0.1:0", {"/": page}, structlog.wrap_logger(log, []))
        servers.append(server)
        server.start()
        return server, log.calls

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def get(server, accept):
    connection = http.client.HTTPConnection(*server.server_address)
    connection.request("GET", "/", headers={"Accept": accept})
    with connection.getresponse() as response:
        return response.getheader("Content-Type"), response.read().decode()


def test_both_formats_hold_the_same_series_and_a_snapshot_never_changes(serve):
    reactor, tally = load_reactor(R101), Tally(messages=1)
    tally.count_step(0.001)
    status = Supervisor(reactor).step(0, [Sample("TI-101", 0, 47.0)])
    link = 0.0, 0, True, 1, False, None, False
    snapshot = Snapshot(reactor, status, tally.copy(), math.inf, *link, Display())
    server, _ = serve(metrics.page(lambda: [snapshot]))
    tally.messages += 1
    tally.count_step(0.001)

    kind, text = get(server, "*/*")
    assert kind.startswith("text/plain; version=0.0.4")
    assert (
        subprocess.run([require("promtool"), "check", "metrics"], input=text.encode()).returncode
        == 0
    )
    assert 'exoguard_messages_total{reactor="r101"} 1.0' in text
    assert 'exoguard_step_duration_seconds_bucket{le="+Inf",reactor="r101"} 1.0' in text

    kind, strict = get(server, "application/openmetrics-text; version=1.0.0")
    names = {s.name for family in text_string_to_metric_families(strict) for s in family.samples}
    series = (line for line in text.splitlines() if not line.startswith("#"))
    assert kind.startswith("application/openmetrics-text")
    assert names == {line.split()[0].partition("{")[0] for line in series}
    assert "process_cpu_seconds_total" in names


def test_a_scrape_that_is_reset_is_not_logged_but_a_page_that_fails_is(serve):
    threads, reset = [], threading.Event()

    def page(headers):
        threads.append(threading.current_thread())
        reset.wait(60)
        if "Accept" in headers:
            raise ValueError("a bug")
        return Response(200, bytes(2**22))

    server, lines = serve(page)
    with socket.create_connection(server.server_address) as client:
        client.sendall(b"GET / HTTP/1.0\r\n\r\n")
        wait_for(lambda: threads)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    reset.set()
    threads[0].join(60)
    assert lines == []
    with pytest.raises(ConnectionError):
        get(server, "*/*")
    assert len(lines) == 1
