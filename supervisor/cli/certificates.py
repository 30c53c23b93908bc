"""The option by which every command names the folder of OPC UA certificates."""

from pathlib import Path
from typing import Annotated

import typer

CertificateFolder = Annotated[
    Path | None,
    typer.Option(
        "--certificates",
        metavar="DIR",
        envvar="EXOGUARD_CERTIFICATES",
        help="The folder of OPC UA certificates.  [default: ~/.config/exoguard/certificates]",
    ),
]
