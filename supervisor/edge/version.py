"""The version that the journal, the log and the metrics name."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_AROUND = {"cli", "edge", "offline"}  # the packages that have no part in a decision


def _fingerprint() -> str:
    """Two installs from git can share a version number and still decide differently."""
    digest = hashlib.sha256()
    for package in (_PACKAGE, _PACKAGE.with_name("policies")):
        for path in sorted(package.rglob("*.py")):
            if path.relative_to(package).parts[0] not in _AROUND:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:8]


VERSION = f"{version('exoguard')}+{_fingerprint()}"
