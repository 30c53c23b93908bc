"""Batches recorded beforehand at 1 Hz in closed loop, so that playing them costs little."""

import json
import re
from typing import NamedTuple

from supervisor import Supervisor
from supervisor.config import parse_reactor
from supervisor.edge.journal.entries import pack
from tests.support import R101, batch, table1

TABLE_1 = table1.text(0.01, "+- 20%", mode="closed_loop", policy="predictive")


class Recording(Supervisor):
    """Keeps every second's message and status, and a snapshot at each of the `ages`."""

    def __init__(self, text, ages):
        super().__init__(parse_reactor(text))
        self.text, self.ages = text, ages
        self.messages, self.statuses, self.snapshots = [], [], {}

    def step(self, time, samples):
        status = super().step(time, samples)
        values = {sample.sensor: float(sample.value) for sample in samples}
        self.messages.append(json.dumps({"time": time, "values": values}).encode())
        self.statuses.append(status)
        if time in self.ages:
            self.snapshots[time] = pack(self.snapshot())
        return status


class Part(NamedTuple):
    """One reactor's part in a benchmark: a recording, from `age` seconds on."""

    name: str
    recording: Recording
    age: int

    def write_file(self, folder):
        path = folder / f"{self.name}.yaml"
        path.write_text(re.sub(r"(?m)^name: .*", f"name: {self.name}", self.recording.text))
        return path


def good_batch(seconds, ages=()):
    """Table 1: two mechanisms, with three fitted parameters each."""
    recording = Recording(TABLE_1, ages)
    for _ in table1.run(recording, "parallel", seconds / table1.T_REF, sigma=0.01):
        pass
    return recording


def runaway(seconds, ages=()):
    """r101 with twice the catalyst. Its recovery lasts from about 220 s to about 2000 s."""
    recording = Recording(R101.read_text(), ages)
    batch.Loop(recording, activity=2).run(seconds + 1, dt=1)
    return recording
