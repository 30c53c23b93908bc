"""`exoguard certificate`: the OPC UA client's certificate, and the servers that it trusts."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from supervisor.cli.certificates import CertificateFolder
from supervisor.cli.terminal import say


def certificate(
    trust: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Also fetch this server's certificate, and trust it."),
    ] = None,
    thumbprint: Annotated[
        str | None,
        typer.Option(
            metavar="HEX",
            help="The SHA-1 or SHA-256 of the server's certificate. Without it, you are asked.",
        ),
    ] = None,
    certificates: CertificateFolder = None,
) -> None:
    """Make the OPC UA client's certificate, and trust a server. An existing one is kept."""
    from supervisor.config import InputError
    from supervisor.config.gateway_addresses import OPC_UA
    from supervisor.edge.plc.driver import client_module
    from supervisor.edge.plc.folder import certificate_folder

    if thumbprint and not trust:
        raise InputError("--thumbprint is that of a server; name the server with --trust")
    client_module(OPC_UA)
    folder = certificate_folder(certificates)
    try:
        _show_own(folder)
        if trust:
            _trust(folder, trust, thumbprint)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be written: {error.strerror}") from None


def _show_own(folder: Path) -> None:
    from supervisor.edge.plc import certificates
    from supervisor.edge.plc.folder import CERTIFICATE, KEY

    path = folder / CERTIFICATE
    if new := not (path.exists() or (folder / KEY).exists()):
        certificates.make_certificate(folder)
    own = certificates.read_certificate(
        path, f"restore it, or remove it and {KEY} to make new ones"
    )
    certificates.read_key(folder / KEY, own)
    say(f"{'Made' if new else 'Kept'} exoguard's certificate. Have each PLC trust {path}")
    say(*certificates.describe(own), f"  URI          {certificates.application_uri(own)}")


def _trust(folder: Path, url: str, expected: str | None) -> None:
    from supervisor.config import InputError
    from supervisor.config.gateway_addresses import OPC_UA, parse_server
    from supervisor.edge.plc import certificates
    from supervisor.edge.plc.folder import trusted_path
    from supervisor.edge.plc.opcua_session import fetch_certificate

    try:
        server = parse_server(url)
    except ValueError as error:
        raise InputError(f"--trust: {error}") from None
    if server.scheme != OPC_UA:
        raise InputError("--trust: Modbus TCP has no certificates")
    shown, path = fetch_certificate(server), trusted_path(folder, server)
    say(f"{server} shows this certificate:", *certificates.describe(shown))
    if path.exists() and path.read_bytes() != certificates.as_der(shown):
        say("It is not the one that has been trusted so far.")
    if expected:
        digits = "".join(filter(str.isalnum, expected)).upper()
        if digits not in (certificates.thumbprint(shown, name) for name in ("sha1", "sha256")):
            raise InputError("that is not the given thumbprint, so it is not trusted")
    elif not sys.stdin.isatty():
        raise InputError("compare the thumbprint with the PLC's, and give it with --thumbprint")
    elif not typer.confirm("Does the PLC's own tool show the same thumbprint?"):
        raise InputError("the certificate is not trusted")
    path.write_bytes(certificates.as_der(shown))
    say(f"It is trusted, as {path}")


def register(app: typer.Typer) -> None:
    app.command("certificate")(certificate)
