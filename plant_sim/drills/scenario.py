"""Finds and reads a scenario, and the reactor file that it names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import RootModel

from plant_sim.drills.checks import check_scenario, true_mechanism
from plant_sim.drills.schema import ScenarioFile
from plant_sim.examples import shipped_drills, shipped_reactors
from plant_sim.plant import Truth
from plant_sim.plant.truth import with_idle_meters
from supervisor.config import InputError, Reactor
from supervisor.config.document import Document
from supervisor.config.errors import KeyedError, suggest
from supervisor.config.recipes import read_reactor
from supervisor.config.spelling import chosen
from supervisor.config.text import read_text
from supervisor.offline.family import MEMBERS, NO_CHEMISTRY, with_chemistry

_Keyed = RootModel[dict[str, Reactor]]


@dataclass(frozen=True)
class Scenario:
    name: str
    file: ScenarioFile
    reactor_path: Path
    reactor: Reactor
    """The reactor file that the supervisor is given."""
    truth: Truth
    assumed: str = ""
    """A sentence on the plant's kinetics, if the reactor file gives none."""

    @property
    def recipe_to_choose(self) -> str | None:
        """The recipe that an operator must choose, because no tag gives it."""
        return None if "recipe" in self.reactor.labels.values() else self.truth.recipe or None

    def with_options(self, duration: float | None, seed: int | None) -> Self:
        file = self.file.model_copy(update={"duration": duration or self.file.duration})
        truth = self.truth if seed is None else replace(self.truth, seed=seed)
        return replace(self, file=file, truth=truth)


def find(name: str, shipped: dict[str, Path]) -> Path:
    """The user's file of this name if there is one, or else a file that ships with exoguard."""
    if (path := Path(name)).is_file():
        return path
    if (name := chosen(name, shipped)) not in shipped:
        hint = suggest(name, shipped)
        hint = hint if hint.endswith("?") else "see: exoguard drill --list"
        raise InputError(f"'{name}' is neither a file nor the name of a shipped one; {hint}")
    return shipped[name]


def load_scenario(name: str, model: str | None = None, recipe: str | None = None) -> Scenario:
    """`name` may also be a reactor file, which is simulated as it is written.

    `model` and `recipe` take the place of the scenario's `mechanism` and `recipe`.
    """
    path = find(name, shipped_reactors() | shipped_drills())
    document = Document(read_text(path), str(path))
    if document.data.keys() & {"vessel", "sensors"} and "reactor" not in document.data:
        whole = read_reactor(document)
        if not any(each.models or each.states_heat for each in (whole, *whole.recipes.values())):
            raise InputError(f"{path}: {NO_CHEMISTRY}")
        document.data = {"reactor": str(path.absolute())}
    file = document.validate(ScenarioFile)

    reactor_path, shipped = path.parent / file.reactor, shipped_reactors()
    if not reactor_path.is_file():
        if (example := chosen(file.reactor, shipped)) not in shipped:
            message = f"there is no file {reactor_path}; name one, or of the examples "
            raise document.error(("reactor",), message + suggest(file.reactor, shipped))
        reactor_path = shipped[example]
    written = Document(read_text(reactor_path), str(reactor_path))
    reactor = read_reactor(written)
    running = recipe or file.recipe or next(iter(reactor.recipes), "")
    if running and running not in reactor.recipes:
        hint = suggest(running, reactor.recipes) if reactor.recipes else "the file has no 'recipes'"
        message = f"'{running}' is not a recipe; {hint}"
        raise InputError(f"--recipe: {message}") if recipe else document.error(("recipe",), message)
    plant = reactor.recipes[running] if running else reactor
    if file.plant:
        document.data = {"plant": _overlay(_sections(written, reactor, running), file.plant)}
        plant = document.validate(_Keyed).root["plant"]
    assumed, plant = not plant.models, with_chemistry(plant)
    if running:
        plant = with_idle_meters(plant, reactor)
    if model is not None and plant.models:
        if model not in plant.models:
            raise InputError(
                f"--mechanism: '{model}' is not a model; {suggest(model, plant.models)}"
            )
        file = file.model_copy(update={"mechanism": model})
    try:
        mechanism = true_mechanism(file, plant)
        check_scenario(file, plant, mechanism)
    except KeyedError as error:
        raise document.error(error.path, str(error)) from None
    note = ""
    if assumed:
        words = MEMBERS[file.mechanism or next(iter(MEMBERS))].words
        note = f"The file has no 'models', so the plant's kinetics are assumed: {words}"
    truth = Truth(
        plant,
        mechanism.reactions,
        file.faults,
        file.instruments,
        file.dcs,
        file.period,
        file.seed,
        file.analysers,
        file.steel,
        file.operators,
        file.vapour,
        running,
    )
    return Scenario(path.stem, file, reactor_path, reactor, truth, note)


def _sections(written: Document, reactor: Reactor, recipe: str) -> Any:
    """The sections that apply to one recipe, as they are written."""
    if not recipe:
        return written.data
    own = written.data["recipes"][recipe]
    if isinstance(own, str):
        own = Document(reactor.recipe_texts[own], own).data
    shared = {k: value for k, value in written.data.items() if k not in ("recipes", "gateway")}
    shared["sensors"] = {tag: shared["sensors"][tag] for tag in reactor.recipes[recipe].sensors}
    return _overlay(shared, own | {"name": reactor.name})


def _overlay(written: Any, true: Any, key: str = "") -> Any:
    """Mappings merge by key and reactions by position; anything else is replaced."""
    if isinstance(written, dict) and isinstance(true, dict):
        return written | {k: _overlay(written.get(k), value, k) for k, value in true.items()}
    if key == "reactions" and isinstance(written, list) and isinstance(true, list):
        return [*map(_overlay, written, true), *written[len(true) :], *true[len(written) :]]
    return true
