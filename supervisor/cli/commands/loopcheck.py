"""`exoguard loopcheck`: a live connection, checked tag by tag."""

from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.broker import OptionalBrokerUrl
from supervisor.cli.certificates import CertificateFolder


def loopcheck(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The reactor file.")],
    broker: OptionalBrokerUrl = None,
    listen: Annotated[
        str, typer.Option("--for", metavar="TIME", help="How long to listen.")
    ] = "10 s",
    write: Annotated[
        bool,
        typer.Option("--write", help="Then write an idle command, and see whether it comes back."),
    ] = False,
    rebirth: Annotated[
        bool,
        typer.Option("--rebirth", help="Ask a Sparkplug node for its birth; --write does too."),
    ] = False,
    nodes: Annotated[
        bool, typer.Option("--nodes", help="Only list the variables of the file's OPC UA server.")
    ] = False,
    under: Annotated[
        str | None, typer.Option(metavar="NODE", help="With --nodes: those below this node.")
    ] = None,
    certificates: CertificateFolder = None,
) -> None:
    """Check a live gateway or PLC tag by tag. It writes nothing unless told to."""
    from supervisor.config import InputError
    from supervisor.config.fields import PERIOD
    from supervisor.edge.loopcheck.broker_survey import BrokerSurvey
    from supervisor.edge.loopcheck.findings import judge
    from supervisor.edge.loopcheck.plc_survey import PlcSurvey
    from supervisor.edge.loopcheck.sheet import show
    from supervisor.edge.mqtt.connection import Broker
    from supervisor.edge.plc.folder import certificate_folder
    from supervisor.edge.reactor_file import ReactorFile

    if nodes or under:
        if write:
            raise InputError("--nodes only lists; leave out --write")
        _list_nodes(file, certificate_folder(certificates), under)
        return
    reactor, seconds = ReactorFile.load(file).reactor, PERIOD.of_flag("--for", listen)
    survey: PlcSurvey | BrokerSurvey
    if reactor.gateway.url:
        survey = PlcSurvey(reactor)
        survey.run(certificate_folder(certificates), seconds, write)
    elif broker:
        survey = BrokerSurvey(reactor, may_ask=rebirth or write)
        survey.run(Broker.parse(broker), seconds, write)
    else:
        raise InputError(f"{file} has no gateway.url, so name its broker with --broker")
    show(findings := judge(survey))
    if findings.problems:
        raise typer.Exit(1)


def _list_nodes(file: Path, certificates: Path, under: str | None) -> None:
    from supervisor.config.gateway_addresses import OPC_UA
    from supervisor.config.gateway_plc import load_opc_ua_access
    from supervisor.edge.loopcheck.sheet import show_table
    from supervisor.edge.plc.driver import client_module

    access = load_opc_ua_access(file)
    client_module(OPC_UA)
    from supervisor.edge.plc.opcua_nodes import Variable, list_variables

    variables, complete = list_variables(access, certificates, under)
    show_table(Variable._fields, variables)
    print(
        f"{len(variables)} variable(s)"
        + "; there are more, so choose with --under" * (not complete)
    )


def register(app: typer.Typer) -> None:
    app.command("loopcheck")(loopcheck)
