"""Finds and reads a scenario, and the reactor file that it names."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from pydantic import RootModel

from plant_sim.drills.checks import check_scenario, true_mechanism
from plant_sim.drills.schema import ScenarioFile
from plant_sim.examples import shipped_drills, shipped_reactors
from plant_sim.plant import Truth
from supervisor.config import InputError, Reactor
from supervisor.config.document import Document
from supervisor.config.errors import KeyedError, suggest
from supervisor.config.spelling import chosen
from supervisor.config.text import read_text

_Keyed = RootModel[dict[str, Reactor]]


@dataclass(frozen=True)
class Scenario:
    name: str
    file: ScenarioFile
    reactor_path: Path
    reactor: Reactor
    """The reactor file that the supervisor is given."""
    truth: Truth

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


def load_scenario(name: str, model: str | None = None) -> Scenario:
    """`name` may also be a reactor file, which is simulated as it is written.

    `model` takes the place of the scenario's `mechanism`.
    """
    path = find(name, shipped_reactors() | shipped_drills())
    document = Document(read_text(path), str(path))
    if document.data.keys() & {"vessel", "sensors"} and "reactor" not in document.data:
        if not document.validate(Reactor).models:
            raise InputError(f"{path}: has no 'models', so there is no chemistry to simulate")
        document.data = {"reactor": str(path.absolute())}
    file = document.validate(ScenarioFile)

    reactor_path, shipped = path.parent / file.reactor, shipped_reactors()
    if not reactor_path.is_file():
        if (example := chosen(file.reactor, shipped)) not in shipped:
            message = f"there is no file {reactor_path}; name one, or of the examples "
            raise document.error(("reactor",), message + suggest(file.reactor, shipped))
        reactor_path = shipped[example]
    written = Document(read_text(reactor_path), str(reactor_path))
    plant = reactor = written.validate(Reactor)
    if file.plant:
        document.data = {"plant": _overlay(written.data, file.plant)}
        plant = document.validate(_Keyed).root["plant"]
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
    )
    return Scenario(path.stem, file, reactor_path, reactor, truth)


def _overlay(written: Any, true: Any, key: str = "") -> Any:
    """Mappings merge by key and reactions by position; anything else is replaced."""
    if isinstance(written, dict) and isinstance(true, dict):
        return written | {k: _overlay(written.get(k), value, k) for k, value in true.items()}
    if key == "reactions" and isinstance(written, list) and isinstance(true, list):
        return [*map(_overlay, written, true), *written[len(true) :], *true[len(written) :]]
    return true
