"""The version that the journal, the log and the metrics name."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_DECIDING = ("config", "model", "estimation", "signals", "risk", "core", "../policies")


def _fingerprint() -> str:
    """Two installs from git can share a version number and still decide differently."""
    digest = hashlib.sha256()
    for room in _DECIDING:
        for path in sorted((_PACKAGE / room).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


VERSION = f"{version('exoguard')}+{_fingerprint()}"
