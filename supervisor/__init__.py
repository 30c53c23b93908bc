"""The names here are the public Python interface of exoguard. Its packages are private."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from supervisor.config import InputError, load_reactor
    from supervisor.core import Level, Status, Supervisor
    from supervisor.signals import Sample

__all__ = ["InputError", "Level", "Sample", "Status", "Supervisor", "load_reactor"]

_PACKAGES = {
    "InputError": "config",
    "load_reactor": "config",
    "Level": "core",
    "Status": "core",
    "Supervisor": "core",
    "Sample": "signals",
}


def __getattr__(name: str) -> Any:
    # On demand, so that `exoguard --help` does not wait for CasADi and pint.
    if name not in _PACKAGES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_PACKAGES[name]}"), name)
