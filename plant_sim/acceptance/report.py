"""The record of an acceptance test, to be printed and signed."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from plant_sim.acceptance.rig import Rig
from plant_sim.drills.reports import Finished, tally
from plant_sim.field.server import HEADINGS, Endpoint
from supervisor.config.units import duration
from supervisor.offline.report import Page, Toned

_BLANK = "_" * 18
_TONES = {True: Toned("passed", "good"), False: Toned("failed", "emergency")}


def file_digest(path: Path) -> str:
    return sha256(path.read_bytes()).hexdigest()


def write_record(
    path: Path, rig: Rig, drills: Sequence[Finished], file: tuple[Path, str], field: Endpoint
) -> None:
    """`file` is the reactor file, with its digest at the start of the test."""
    reactor = rig.reactor
    page = Page(f"Acceptance test of the DCS: {reactor.name}", "", tally(drills))
    page.table(
        ("Item", "Value"),
        [
            ("Finished", datetime.now().astimezone().isoformat(" ", "seconds")),
            ("Reactor file", file[0].name),
            ("Its SHA-256", file[1]),
            ("Commands", str(reactor.gateway.url or f"MQTT, profile {reactor.gateway.profile}")),
            ("Field I/O", str(field)),
            ("Watchdog, as stated", duration(rig.watchdog)),
            ("Time allowed to obey", duration(rig.response)),
            ("PLC and serial number", _BLANK),
            ("Program and version", _BLANK),
        ],
    )
    for gap in _gaps(rig):
        page.warning(gap)
    for name, description, verdict, _ in drills:
        page.section(f"Drill: {name}", f"{description}.")
        page.table(("Result", "Check"), [(_TONES[ok], text) for text, ok in verdict.checks])
    page.section("Checks by hand", "The drills cannot see these. Do them, and initial each.")
    page.table(("Initials", "Check"), [("_" * 8, check) for check in _by_hand(rig)])
    page.section("I/O list", field.note)
    page.table(HEADINGS, field.io_list(rig.wiring.image))
    page.section(
        "Signatures", "Sign only if every drill has passed, and every check is initialled."
    )
    roles = ("Tested by", "Witnessed by", "Approved by")
    page.table(("Role", "Name", "Date", "Signature"), [(role, *[_BLANK] * 3) for role in roles])
    page.write(path)


def _gaps(rig: Rig) -> Iterator[str]:
    if not rig.can_expire:
        yield (
            "This file's commands do not carry their age. The drill stale-command therefore shows "
            "only that a command with an unchanged heartbeat is ignored."
        )
    if rig.wiring.feeds and not rig.stops_feeds:
        yield "The file has feeds and no gateway.write.stop_feed, so exoguard cannot stop them."


def _by_hand(rig: Rig) -> Iterator[str]:
    yield "A shed raises an alarm that the operator sees."
    yield "With the network cable pulled during cooling, the PLC sheds the loop and keeps cooling."
    yield "The batch's controller does not wind up while the cap is selected."
    yield "A quench request has the effect that the plant has decided on."
    if rig.wiring.feeds:
        yield "The feeds are interlocked with the stirrer."
    if rig.reactor.labels:
        yield "With a recipe run on water, the page shows each step, with no recipe_unknown."
    yield "The PLC is back on its real inputs and outputs, and exoguard loopcheck passes."
