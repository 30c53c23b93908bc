"""A whole plant in one service: python -m tests.benchmarks.plant"""

import argparse
import json
import math
import os
import time
from collections import defaultdict, deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import numpy as np

from supervisor.edge.journal.entries import (
    Checkpoint,
    Decision,
    Step,
    encode_body,
)
from supervisor.edge.journal.store import FILE_NAME, Row, Store
from supervisor.edge.mqtt.connection import Broker, connected
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.version import VERSION
from tests.benchmarks.output import ms, show
from tests.benchmarks.recordings import Part, good_batch, runaway
from tests.support.mosquitto import Mosquitto, wait_for
from tests.support.service import Running, exoguard

GOOD_AGES, RECOVERING_AGES = (10, 7200), (250, 1800)  # s into the batch
LONGEST_START, SETTLING = 120, 5
TRIP_EVERY, TOO_HOT = 20, 349.5  # reactors; K


def cast(count, seconds):
    """Batches of every age. Each tenth is a runaway in the middle of its recovery."""
    ages = [
        round(np.interp(n, (0, count), GOOD_AGES if n % 10 else RECOVERING_AGES))
        for n in range(count)
    ]
    ahead = LONGEST_START + SETTLING + seconds
    good = good_batch(GOOD_AGES[1] + ahead, {age for n, age in enumerate(ages) if n % 10})
    bad = runaway(RECOVERING_AGES[1] + ahead, set(ages[::10]))
    return [Part(f"r{n}", good if n % 10 else bad, age) for n, age in enumerate(ages)]


def all_at_once(parts, seconds):
    """New batches, of which every twentieth leaps to its trip. Also the scans that must trip."""
    together, trips = [part._replace(age=0) for part in parts], []
    for n in range(1, len(parts), TRIP_EVERY):
        name, good, _ = parts[n]
        leaps = 2 + n * (seconds - 5) // len(parts)
        scans = [json.loads(message) for message in good.messages[:seconds]]
        for scan in scans[leaps:]:
            scan["values"]["T"] = TOO_HOT + 0.1 * (scan["time"] % 3)
        hot = SimpleNamespace(text=good.text, messages=[json.dumps(scan) for scan in scans])
        together[n] = Part(name, hot, 0)
        trips.append((name, leaps + 2))  # after a leap, it takes three samples
    return together, trips


def write_journal(state, parts, paths):
    """The journal of a service that has just stopped. Returns when that was."""
    state.mkdir()
    files = [ReactorFile.load(path) for path in paths]
    stopped, rows = time.time(), []
    for n, ((name, recording, age), file) in enumerate(zip(parts, files, strict=True)):
        last = Step(age, [], True, {}, Decision.of(recording.statuses[age]), age, 0.0, False)
        body = encode_body(Checkpoint(VERSION, file.digest, True, last, {})).body
        wall = stopped + n / len(parts)
        rows.append(Row(name, "checkpoint", wall, body, recording.snapshots[age]))
    with closing(Store(state / FILE_NAME, writable=True)) as store:
        store.add_files(files)
        store.append(rows)
    return stopped


def play(client, parts, origin, seconds):
    """A reading a second for each, evenly spread. Returns when each was published."""
    sent = {}
    for second in seconds:
        for n, (name, recording, age) in enumerate(parts):
            if (early := origin + second + n / len(parts) - time.time()) > 0:
                time.sleep(early)
            sent[name, age + second] = time.perf_counter()
            client.publish(f"exoguard/{name}/in", recording.messages[age + second])
    return sent


def scrape(service, every, seconds):
    """Returns the first page."""
    began, first = time.monotonic(), None
    for due in np.arange(min(every, seconds) / 2, seconds, every):
        time.sleep(max(began + due - time.monotonic(), 0))
        code, page = service.get("/metrics")
        assert code == 200
        first = first or page
    return first


def processes(service):
    return [service.process.pid, *service.workers()]


def cpu_seconds(service):
    """Of the main process, and of each worker."""
    stats = (Path(f"/proc/{pid}/stat").read_text() for pid in processes(service))
    ticks = [sum(map(int, stat.rpartition(")")[2].split()[11:13])) for stat in stats]
    return np.array(ticks) / os.sysconf("SC_CLK_TCK")


def idle_seconds():
    """Of all cores."""
    row = Path("/proc/stat").read_text().split()
    return (int(row[4]) + int(row[5])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(service):
    """Of all processes together. Libraries that they share are counted in each."""
    reports = (Path(f"/proc/{pid}/status").read_text() for pid in processes(service))
    return sum(int(report.partition("VmHWM:")[2].split()[0]) for report in reports) * 1024 / 1e6


def series(page, metric):
    lines = (line for line in page.splitlines() if line.startswith(f"exoguard_{metric}{{"))
    return [float(line.rpartition(" ")[2]) for line in lines]


def total(page, metric):
    return sum(series(page, metric))


def page_at_rest(service):
    """The metrics, once the service has caught up."""
    while True:
        time.sleep(1)
        page = service.get("/metrics")[1]
        if not total(page, "queued_messages"):
            time.sleep(0.2)
            return page


def run(parts, seconds, scrape_every, resumed=True):
    heard, found = [], SimpleNamespace()

    def hear(message):
        heard.append((time.perf_counter(), message.topic, message.payload))

    with TemporaryDirectory() as scratch, Mosquitto(folder := Path(scratch)) as broker:
        paths, state = [part.write_file(folder) for part in parts], folder / "state"
        origin = write_journal(state, parts, paths) if resumed else None
        began = time.perf_counter()
        with (
            connected(Broker.parse(broker.url), "bench", ["exoguard/+/command"], hear) as client,
            Running(folder, broker.url, *paths, "--state", state) as service,
            ThreadPoolExecutor() as prometheus,
        ):
            wait_for(lambda: service.lines("ready") or time.sleep(0.2), "the service", 300)
            found.start, first = time.perf_counter() - began, 0
            if origin:
                assert [line["how"] for line in service.lines("resumed")] == ["exactly"] * len(
                    parts
                )
                first = math.ceil(time.time() - origin) + SETTLING
                play(client, parts, origin, range(first - SETTLING, first))
            cpu, spare = cpu_seconds(service), idle_seconds()
            scrapes = prometheus.submit(scrape, service, scrape_every, seconds)
            sent = play(client, parts, origin or time.time(), range(first, first + seconds))
            shares = (cpu_seconds(service) - cpu) / seconds
            found.cpu, found.main = shares.sum(), shares[0]
            found.others = max(os.cpu_count() - found.cpu - (idle_seconds() - spare) / seconds, 0)
            early = scrapes.result()
            page, found.megabytes = page_at_rest(service), peak_megabytes(service)
            assert "journal_failed" not in page
    # A command answers every reading up to its time, since the trips have seen them all.
    delays, idle, found.stops, waiting, times = [], set(), {}, defaultdict(deque), defaultdict(list)
    for (name, stamp), published in sent.items():
        waiting[name].append((stamp, published))
    for arrived, topic, payload in heard:
        name, command = topic.split("/")[1], json.loads(payload)
        times[name].append(arrived)
        readings = waiting[name]
        while readings and readings[0][0] <= command["time"] and readings[0][1] < arrived:
            stamp, published = readings.popleft()
            delays.append(arrived - published)
            idle |= {name} if command["jacket_setpoint"] is None else set()
        if command["stop_feed"]:
            found.stops.setdefault(name, arrived)
    found.sent, found.delays = sent, delays
    found.lost = sum(map(len, waiting.values())) + round(total(page, "dropped_messages_total"))
    found.commanded = max(arrivals[0] for arrivals in times.values()) - began
    found.gap = max(max(np.diff(arrivals)) for arrivals in times.values())
    found.lag = max(series(early, "lag_seconds"))
    found.recovering = {part.name for part in parts} - idle
    spent, steps = (
        total(page, metric) - total(early, metric)
        for metric in ("step_duration_seconds_sum", "step_duration_seconds_count")
    )
    found.step = spent / steps
    return found


def report(found):
    for measure, result in [
        ("readings dropped or unanswered", found.lost),
        ("reading to command, median", ms(np.median(found.delays))),
        ("reading to command, p99", ms(np.percentile(found.delays, 99))),
        ("reading to command, longest", ms(max(found.delays))),
        ("longest time between two commands", ms(found.gap)),
        ("the models' longest lag at a scrape", ms(found.lag)),
        ("peak memory of all processes", f"{found.megabytes:.0f} MB"),
        ("cores used by the service", f"{found.cpu:.2f}"),
        ("cores used by its main process", f"{found.main:.2f}"),
        ("cores used by all other programs", f"{found.others:.2f}"),
        ("start until every model is loaded", f"{found.start:.1f} s"),
    ]:
        show(measure, result)


def steady(parts, seconds, scrape_every):
    found = run(parts, seconds, scrape_every)
    runaways = {part.name for part in parts[::10]}
    assert runaways <= found.recovering, "a runaway was not cooled throughout"
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reactors", type=int, default=500)
    parser.add_argument("--seconds", type=int, default=60, help="the other runs take a third")
    parser.add_argument("--scrape", type=float, default=15, help="seconds between scrapes")
    parser.add_argument("--only", choices=["steady", "together"])
    parser.add_argument("--compiled", action="store_true", help="as after `exoguard compile`")
    options = parser.parse_args()
    count, short = options.reactors, max(options.seconds // 3, 5)
    parts = cast(count, options.seconds)
    os.environ["EXOGUARD_COMPILED"] = str(options.compiled)
    if options.compiled:
        with TemporaryDirectory() as folder:
            exoguard("compile", *(p.write_file(Path(folder)) for p in parts[:2])).check_returncode()

    if options.only != "together":
        many = steady(parts, options.seconds, options.scrape)
        print(
            f"{count} batches of all ages, {len(many.recovering)} in recovery, {options.seconds} s"
        )
        report(many)
        show("restart until each is commanded", f"{many.commanded:.2f} s")
        some = cast(max(count // 10, 1), short)
        few = steady(some, short, options.scrape)
        print(f"The cost of a step with {len(some)} reactors, and with {count}")
        for name, small, large in [
            ("Supervisor.step, as the service times it", few.step, many.step),
            ("the whole service's CPU time a reading", few.cpu / len(some), many.cpu / count),
        ]:
            show(name, f"{small * 1e6:.0f}, {large * 1e6:.0f} µs")
    if options.only != "steady":
        begun, tripping = all_at_once(parts, short)
        together = run(begun, short, options.scrape, False)
        print(f"{count} batches that all begin in the same second, their first {short} s")
        report(together)
        trips = [together.stops[name] - together.sent[name, second] for name, second in tripping]
        alone = run(begun[1:2], short, options.scrape, False)
        show("reading to command with one reactor, median", ms(np.median(alone.delays)))
        show(f"reading to trip in {len(trips)}, median", ms(np.median(trips)))
        show("reading to trip, longest", ms(max(trips)))


if __name__ == "__main__":
    main()
