"""Loads the reactor files of a service. A bad file costs only its own reactor."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from policies.registry import load_policy
from supervisor.config import InputError
from supervisor.config.gateway_addresses import places_of
from supervisor.edge.plc.folder import certificate_folder
from supervisor.edge.plc.hub import check_access
from supervisor.edge.reactor_file import ReactorFile
from supervisor.edge.recipes import each_recipe


class Files(NamedTuple):
    good: list[ReactorFile]
    refused: dict[str, str]
    """The cause, by the file's path."""


def load_files(paths: Sequence[Path], certificates: Path | None = None) -> Files:
    """A folder stands for the YAML files in it. The file of a recipe is no reactor file."""
    named: dict[str, list[ReactorFile]] = defaultdict(list)
    refused, of_recipes = {}, set[str]()
    for given in paths:
        for path in sorted(given.glob("[!.]*.y*ml")) if given.is_dir() else [given]:
            try:
                file = _load(path, certificate_folder(certificates))
            except InputError as error:
                refused[str(path.resolve())] = str(error)
            except Exception as error:
                refused[str(path.resolve())] = f"{path}: cannot be loaded: {error!r}"
            else:
                named[file.reactor.name].append(file)
                of_recipes.update(
                    str((path.parent / p).resolve()) for p in file.reactor.recipe_texts
                )
    refused = {path: cause for path, cause in refused.items() if path not in of_recipes}
    # Nothing tells which of two files with one name is meant, so neither is used.
    for name, twins in named.items():
        for file, other in zip(twins, [twins[-1], *twins], strict=False) if twins[1:] else ():
            cause = f"the name '{name}' is taken by {other.path}; give each reactor its own"
            refused[file.path] = f"{file.path}: {cause}"
    good = [file for file, *others in named.values() if not others]
    refused |= _clashes(good)
    return Files([file for file in good if file.path not in refused], refused)


def _clashes(files: Sequence[ReactorFile]) -> dict[str, str]:
    """A copied file whose tags were not changed would command the other reactor."""
    owners: dict[object, ReactorFile] = {}
    refused: dict[str, str] = {}
    for file in files:
        gateway = file.reactor.gateway
        if gateway.url and gateway.write and file.reactor.control.mode == "closed_loop":
            for tag in gateway.write.tags.values():
                for place in places_of(gateway.url, tag):
                    other = owners.setdefault((gateway.url, gateway.device, place), file)
                    for one, two in [(file, other), (other, file)] if other is not file else ():
                        cause = f"{tag} is also written by {two.path}; give each reactor its own"
                        refused.setdefault(one.path, f"{one.path}: {cause}")
    return refused


def _load(path: Path, certificates: Path) -> ReactorFile:
    file = ReactorFile.load(path)
    try:
        check_access(file.reactor.gateway, certificates)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for policy in dict.fromkeys(recipe.control.policy for recipe in each_recipe(file.reactor)):
        try:
            load_policy(policy)
        except Exception as error:
            raise InputError(f"{path}: policy '{policy}' fails to load: {error!r}") from None
    return file
