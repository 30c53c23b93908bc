"""Prints pip constraints with each library at its lower bound: python -m tests.support.lowest

What those libraries need in turn stays as it is pinned.
"""

import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
EXTRAS = ("demo",)
FOLLOWS_ANOTHER = {"pydantic-core"}


def constraints():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = (line for extra in EXTRAS for line in project["optional-dependencies"][extra])
    lowest = {}
    for needed in map(Requirement, (*project["dependencies"], *extras)):
        bounds = [part.version for part in needed.specifier if part.operator == ">="]
        assert bounds, f"{needed.name} needs a lower bound in pyproject.toml"
        lowest[canonicalize_name(needed.name)] = bounds[0]
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    versions = {canonicalize_name(name): version for name, version in pins} | lowest
    return [
        f"{name}=={version}" for name, version in versions.items() if name not in FOLLOWS_ANOTHER
    ]


if __name__ == "__main__":
    print(*constraints(), sep="\n")
