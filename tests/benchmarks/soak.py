"""Runaways amid troubles of every kind: python -m tests.benchmarks.soak"""

import argparse
import json
import os
import random
import shutil
import signal
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import count, cycle
from pathlib import Path
from tempfile import TemporaryDirectory

from plant_sim.drills.scenario import load_scenario
from plant_sim.loop import scans
from plant_sim.plant import Plant
from tests.benchmarks.output import show
from tests.benchmarks.soak_audit import command_of, is_answer, judge
from tests.support import edited
from tests.support.mosquitto import Mosquitto, wait_for
from tests.support.service import Peer, Running, sabotage

DRILLS = ("demo", "cooling-loss", "overcharge", "stirrer-failure")
TROUBLES = (
    *("kills", "broker losses", "clock steps", "edits", "reloads", "upgrades"),
    *("take-overs", "damaged journals", "killed workers"),
)
OUTAGE = 5, 60  # s for which the batch runs on unseen
CLOCK_STEP = 60, 3 * 3600  # s, either way
ANSWER = 10.0  # s of wall time, after which the plant goes on without an answer
FAULTS = {
    "lost": "batches lost",
    "weakened": "weakened without a recorded release",
    "out of order": "out of order",
    "outdated": "resting on outdated readings",
}
REMARKS = {
    "cut off": "weakened, and cut off from the status",
    "refused": "refused by the DCS as too old",
    "unanswered": "scans without a command",
}
ANOTHER_RELEASE = "from supervisor.edge import version\nversion.VERSION += '.{}'\n"


class Soak(ExitStack):
    """One drill in lock step with a service of its own."""

    def __init__(self, scenario, folder, dice):
        super().__init__()
        self.scenario, self.folder, self.dice = scenario, folder, dice
        self.plant, self.counts = Plant(scenario.truth), Counter()
        self.clocks = [0.0]  # the gateway's offsets from true time, newest first
        self.broker = self.enter_context(Mosquitto(folder))
        self.peer = Peer(self.broker.url, scenario.reactor.name)
        self.enter_context(self.peer)
        self.file, self.text = folder / "reactor.yaml", scenario.reactor_path.read_text()
        self.file.write_text(self.text)
        self.states, self.env = ["a", "b"], {}
        self.service = self._launch(self.states[0]).ready()

    def _launch(self, state):
        arguments = [self.file, "--state", self.folder / state]
        return self.enter_context(Running(self.folder, self.broker.url, *arguments, env=self.env))

    def run(self, moments):
        """`moments` are those of the troubles, in order."""
        plant, repair, repair_at = self.plant, None, 0.0
        for samples in scans(plant, self.scenario.file.duration):
            if repair and plant.time < repair_at:
                continue
            if repair:
                self.peer.online.clear()
                repair()
                wait_for(lambda: self.peer.online[-1:] == [True], "the service to be back")
            self._scan(samples)
            repair = None
            if moments and plant.time >= moments[0]:
                moments.pop(0)
                repair, repair_at = self._disturb(), plant.time + self.dice.uniform(*OUTAGE)
        self.counts["lost"] += plant.peak > self.scenario.reactor.vessel.max_temperature

    def _age(self, stamp):
        """In true time to the millisecond, by whichever of the last two clocks it was stamped."""
        return round(min((self.plant.time + clock - stamp for clock in self.clocks), key=abs), 3)

    def _note(self, kind, what):
        """Put an event of the soak's own among the messages that the plant has heard."""
        self.peer.sequence.append((kind, what))

    def _scan(self, samples):
        peer, stamp = self.peer, self.plant.time + self.clocks[0]
        heard, reported = len(peer.commands), len(peer.statuses)
        deadline = time.monotonic() + ANSWER
        self._note("scan", {"time": self.plant.time, "stamp": stamp})
        peer.publish("in", {"time": stamp, "values": {s.sensor: s.value for s in samples}})
        while time.monotonic() < deadline:
            answered = any(map(is_answer, peer.statuses[reported:]))
            last = peer.commands[-1] if peer.commands[heard:] else None
            if answered and last and self._age(last["time"]) <= last["valid_for"]:
                break
            if answered and len(peer.statuses) > reported + 1:  # a cycle later it is no better
                break
            time.sleep(0.0005)
        if not peer.commands[heard:]:
            self.counts["unanswered"] += 1
            return
        last = peer.commands[-1]
        if self._age(last["time"]) > last["valid_for"]:
            self.counts["outdated"] += 1
            self._note("outdated", last)
        self.counts["refused"] += stamp - last["time"] > last["valid_for"]
        self.plant.obey(command_of(last), stamp - last["time"], last["valid_for"])

    def _disturb(self):
        """Returns what repairs it, if the batch is to run on unseen until then."""
        self.counts[trouble := self.dice.choice(TROUBLES)] += 1
        self._note("trouble", trouble)
        time.sleep(self.dice.uniform(0, 0.06))  # within the journal's write, or after it
        return getattr(self, "_" + trouble.replace(" ", "_").replace("-", "_"))()

    def _restart(self):
        self.service = self._launch(self.states[0])

    def _kills(self):
        self.service.kill()
        return self._restart

    def _broker_losses(self):
        self.broker.kill()
        return self._restart_broker

    def _restart_broker(self):
        """The service is paused until the plant listens again, so that no command goes unheard."""
        self.service.process.send_signal(signal.SIGSTOP)
        self.broker.start()
        wait_for(self.peer.client.is_connected, "the plant to reconnect")
        self.peer.publish("end", "1", qos=1).wait_for_publish(60)
        self.service.process.send_signal(signal.SIGCONT)

    def _clock_steps(self):
        step = self.dice.choice((-1, 1)) * self.dice.uniform(*CLOCK_STEP)
        self.clocks = [self.clocks[0] + step, self.clocks[0]]

    def _edit(self):
        """It changes nothing that matters, but the batch has to be worked out again."""
        history = 3600 + self.counts["edits"] + self.counts["reloads"]
        change = ("  mode: closed_loop", f"  history: {history} s\n  mode: closed_loop")
        self.file.write_text(edited(self.text, [change]))

    def _edits(self):
        self._edit()
        self.service.stop()
        return self._restart

    def _reloads(self):
        self._edit()
        self.service.ready().reload()
        wait_for(lambda: self.service.get("/readyz")[0] == 200, "the changed file to be in use")

    def _upgrades(self):
        self.env = sabotage(self.folder, ANOTHER_RELEASE.format(self.counts["upgrades"]))
        self.service.stop()
        return self._restart

    def _take_overs(self):
        """The standby has the state folder of an earlier turn, or a new one."""
        self.states.reverse()
        holder, self.service = self.service, self._launch(self.states[0]).ready()
        holder.kill()
        series = f'exoguard_commands_total{{reactor="{self.scenario.reactor.name}"}}'
        wait_for(lambda: self.service.metric(series), "the standby to command")

    def _damaged_journals(self):
        self.service.kill()
        journal = self.folder / self.states[0] / "journal.sqlite"
        if self.dice.random() < 0.5:
            journal.write_bytes(journal.read_bytes()[: self.dice.choice((0, -4096))])
        else:
            journal.write_bytes(self.dice.randbytes(8192))
        journal.with_name("journal.sqlite-wal").unlink(missing_ok=True)
        return self._restart

    def _killed_workers(self):
        for worker in self.service.workers():
            with suppress(ProcessLookupError):
                os.kill(worker, signal.SIGKILL)

    def audit(self):
        self.service.stop()
        self.counts["commands"] += len(self.peer.commands)
        for verdict, command in list(judge(self.peer.sequence)):
            self.counts[verdict] += 1
            self._note(verdict, command)


def soak(name, troubles, seed, keep):
    """A batch with a fault is copied to the folder `keep`, with its logs and its messages."""
    scenario, dice = load_scenario(name), random.Random(seed)
    moments = sorted(dice.uniform(0, 0.8 * scenario.file.duration) for _ in range(troubles))
    with TemporaryDirectory() as scratch, Soak(scenario, Path(scratch), dice) as drill:
        drill.run(moments)
        drill.audit()
        if keep and any(drill.counts[fault] for fault in (*FAULTS, "cut off")):
            kept = shutil.copytree(scratch, keep / f"{name}-{seed}", dirs_exist_ok=True)
            lines = (f"{json.dumps(message)}\n" for message in drill.peer.sequence)
            (kept / "messages.jsonl").write_text("".join(lines))
    return drill.counts + Counter(batches=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--troubles", type=int, default=1000)
    parser.add_argument("--each", type=int, default=25, help="troubles in one batch")
    parser.add_argument("--seed", type=int, default=0, help="of the first batch; the next adds 1")
    parser.add_argument("--drills", nargs="+", default=DRILLS, help="the scenarios, in turn")
    parser.add_argument("--keep", type=Path, help="a folder for the records of faulty batches")
    options = parser.parse_args()
    total, drills, seeds = Counter(), cycle(options.drills), count(options.seed)
    while (left := options.troubles - sum(total[trouble] for trouble in TROUBLES)) > 0:
        name, seed = next(drills), next(seeds)
        total += (counts := soak(name, min(left, options.each), seed, options.keep))
        print(f"{name}, seed {seed}: {dict(counts)}", flush=True)
    print(f"{total['batches']} runaways amid", ", ".join(f"{total[t]} {t}" for t in TROUBLES))
    show("commands", total["commands"])
    for key, measure in (FAULTS | REMARKS).items():
        show(measure, total[key])


if __name__ == "__main__":
    main()
