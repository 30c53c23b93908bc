"""`exoguard accept`: the acceptance test of the logic in the plant's PLC."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from plant_sim.field.options import FIELD_HELP, TIMEOUT, Timeout
from supervisor.cli.broker import OptionalBrokerUrl
from supervisor.cli.certificates import CertificateFolder
from supervisor.cli.terminal import say


def accept(
    file: Annotated[Path, Argument(metavar="FILE", help="The reactor file.")],
    field: Annotated[str, Option(metavar="URL", help=FIELD_HELP)],
    watchdog: Annotated[
        str, Option(metavar="TIME", help="The time of the PLC's watchdog, like '30 s'.")
    ],
    broker: OptionalBrokerUrl = None,
    out: Annotated[Path, Option(metavar="DIR", help="For acceptance.html and junit.xml.")] = Path(
        "exoguard-acceptance"
    ),
    timeout: Timeout = TIMEOUT,
    certificates: CertificateFolder = None,
) -> None:
    """Test the PLC's permit, low select and watchdog on a simulated field, for a signed record."""
    from plant_sim.acceptance.channel import opened
    from plant_sim.acceptance.drills import run_drills
    from plant_sim.acceptance.report import file_digest, write_record
    from plant_sim.acceptance.rig import Rig, check_file
    from plant_sim.drills.reports import tally, write_junit
    from plant_sim.field.server import Endpoint
    from plant_sim.field.wiring import Wiring
    from supervisor.config import load_reactor
    from supervisor.config.fields import PERIOD
    from supervisor.edge.plc.folder import certificate_folder
    from supervisor.offline.outputs import claim_folder

    reactor, endpoint = load_reactor(file), Endpoint.parse(field)
    check_file(reactor)
    seconds, patience = PERIOD.of_flag("--watchdog", watchdog), PERIOD.of_flag("--timeout", timeout)
    digest, wiring, finished = file_digest(file), Wiring(reactor), []
    claim_folder(out)
    print(*endpoint.describe(wiring.image), sep="\n", file=sys.stderr)
    with (
        opened(reactor, broker, certificate_folder(certificates)) as channel,
        endpoint.serving(wiring.image),
    ):
        rig = Rig(reactor, wiring, channel, seconds)
        rig.connect(endpoint, patience)
        for drill in run_drills(rig):
            finished.append(drill)
            word, colour = ("passed", "green") if drill.verdict.passed else ("FAILED", "red")
            typer.echo(f"{typer.style(word, fg=colour)}  {drill.name}")
            for check in drill.verdict.checks:
                if not check.passed:
                    say(f"    FAIL  {check.text}")
    verdict = tally(finished)
    if channel.trouble and not verdict.passed:
        say(f"The last fault of the connection was: {channel.trouble}")
    write_junit(out / "junit.xml", finished)
    write_record(out / "acceptance.html", rig, finished, (file, digest), endpoint)
    print(f"{verdict.headline}. Report: {out / 'acceptance.html'}")
    raise typer.Exit(0 if verdict.passed else 1)


def register(app: typer.Typer) -> None:
    app.command("accept")(accept)
