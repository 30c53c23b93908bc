"""Finds a policy by the name that a reactor file gives."""

from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points

from policies.protocol import Policy

_BUILT_IN = ("predictive", "step", "full_cooling")


@cache
def _plugins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="exoguard.policies")}


def policy_names() -> list[str]:
    return [*_BUILT_IN, *_plugins()]


def load_policy(name: str) -> Policy:
    policy: Policy = (
        import_module(f"policies.{name}").decide if name in _BUILT_IN else _plugins()[name].load()
    )
    return policy
