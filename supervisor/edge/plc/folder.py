"""The folder with the OPC UA client's certificate and those of the servers that it trusts."""

import os
from pathlib import Path
from urllib.parse import quote

from supervisor.config.gateway_addresses import Server

CERTIFICATE, KEY = "client.der", "client-key.pem"


def certificate_folder(given: Path | None) -> Path:
    base = Path(os.environ.get("XDG_CONFIG_HOME", ""))
    base = base if base.is_absolute() else Path(os.path.expanduser("~/.config"))  # noqa: PTH111
    return given or base / "exoguard/certificates"


def trusted_path(folder: Path, server: Server) -> Path:
    """Each is trusted at one address only, so that no PLC can pass for another."""
    return folder / quote(f"server-{server.host}-{server.port}.der", safe="")
