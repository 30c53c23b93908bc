"""`exoguard run`: the live service."""

import os
import signal
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.broker import BrokerUrl
from supervisor.cli.certificates import CertificateFolder


def run(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE", help="One file for each reactor, or a folder of such files."
        ),
    ],
    broker: BrokerUrl,
    metrics: Annotated[
        str | None,
        typer.Option(
            metavar="HOST:PORT",
            envvar="EXOGUARD_METRICS",
            help="For the live page, /metrics, /healthz and /readyz, or 'off'."
            "  [default: 127.0.0.1:9464]",
        ),
    ] = None,
    state: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            envvar="EXOGUARD_STATE",
            help="Folder for the journal and the held actions, with which a restart resumes."
            "  [default: in closed loop, a folder under ~/.local/state/exoguard]",
        ),
    ] = None,
    journal_size: Annotated[
        int, typer.Option(metavar="MB", min=1, help="Old entries are deleted at this size.")
    ] = 500,
    compiled: Annotated[
        bool,
        typer.Option(
            envvar="EXOGUARD_COMPILED", help="Use the code that `exoguard compile` has cached."
        ),
    ] = True,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            envvar="EXOGUARD_WORKERS",
            help="The most worker processes to run the models in.  [default: one for each core]",
        ),
    ] = None,
    drill: Annotated[
        bool,
        typer.Option(
            "--drill",
            help="Accept a simulator, which may pause or outrun real time. Not for a plant.",
        ),
    ] = False,
    certificates: CertificateFolder = None,
) -> None:
    """Supervise reactors live, over MQTT, OPC UA or Modbus TCP."""
    from supervisor.edge.process import tuned
    from supervisor.edge.workers.pool import Pool

    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the service can reload its files
    size = workers or len(os.sched_getaffinity(0))
    # The workers start first, so that they import the models while this process does.
    with tuned(), closing(Pool(size, compiled, len(files))) as pool:
        from supervisor.edge.mqtt.connection import Broker
        from supervisor.edge.roster import Settings
        from supervisor.edge.service import Service

        most = journal_size * 1_000_000
        settings = Settings(files, Broker.parse(broker), state, most, drill, certificates)
        service = Service(settings, pool)
        if metrics != "off":
            service.serve_http(metrics)
        service.run()


def register(app: typer.Typer) -> None:
    app.command("run")(run)
