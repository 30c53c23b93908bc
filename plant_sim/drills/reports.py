"""Writes an HTML report for each drill, an index, and JUnit XML."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from plant_sim.drills.run import Run
from plant_sim.plant.sensor_faults import SensorFault
from plant_sim.plant.tag_faults import TagFault
from supervisor.offline.outputs import writing
from supervisor.offline.report import Link, Page, Toned, Verdict, write_report

_JUNIT_START = '<?xml version="1.0" encoding="utf-8"?>\n<testsuites name="exoguard"'
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Finished(NamedTuple):
    name: str
    description: str
    verdict: Verdict
    seconds: float


def write_run(path: Path, run: Run, verdict: Verdict, title: str) -> None:
    marks = []
    for fault in run.scenario.truth.faults:
        what = fault.fault.replace("_", " ")
        what += f" on {fault.sensor}" if isinstance(fault, SensorFault | TagFault) else ""
        marks.append((fault.at, f"Fault: {what}"))
        if math.isfinite(fault.until) and fault.until <= run.plant.time:
            marks.append((fault.until, f"End of fault: {what}"))
    curves = {"unsupervised": run.unsupervised.curve}
    if run.estimate_deviated or run.status is None:
        curves["true"] = run.curve
    lines = {label: (curve.times, curve.kelvins) for label, curve in curves.items()}
    write_report(path, run.recording, title, verdict, lines, sorted(marks))


def tally(drills: Sequence[Finished]) -> Verdict:
    passed = sum(drill.verdict.passed for drill in drills)
    return Verdict(passed == len(drills), f"{passed} of {len(drills)} drills passed")


def write_index(path: Path, drills: Sequence[Finished]) -> None:
    page = Page("Drills", "", tally(drills))
    tones = {True: Toned("passed", "good"), False: Toned("failed", "emergency")}
    page.table(
        ("Drill", "Verdict", "What happens", "Result"),
        [
            (Link(name, f"{name}.html"), tones[verdict.passed], description, verdict.headline)
            for name, description, verdict, _ in drills
        ],
    )
    page.write(path)


def write_junit(path: Path, drills: Sequence[Finished]) -> None:
    totals = {
        "tests": str(len(drills)),
        "failures": str(sum(not drill.verdict.passed for drill in drills)),
        "errors": "0",
        "time": f"{sum(drill.seconds for drill in drills):.3f}",
    }
    root = Element("testsuites", {"name": "exoguard", **totals})
    suite = SubElement(root, "testsuite", {"name": "drills", **totals})
    for name, _, verdict, seconds in drills:
        case = SubElement(suite, "testcase", classname="drills", name=name, time=f"{seconds:.3f}")
        if not verdict.passed:
            failure = SubElement(case, "failure", message=verdict.headline)
            failure.text = "\n".join(check.text for check in verdict.checks if not check.passed)
        SubElement(case, "system-out").text = "\n".join(check.text for check in verdict.checks)
    indent(root)
    text = _JUNIT_START.splitlines()[0] + "\n" + tostring(root, encoding="unicode")
    with writing(path, replaces=_JUNIT_START) as file:
        print(_NOT_XML.sub("\ufffd", text), file=file)
