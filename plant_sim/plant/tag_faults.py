"""The faults of a recipe, phase or batch id tag. Each is an entry of a scenario's `faults`."""

from typing import Self

from pydantic import model_validator

from plant_sim.plant.faults import Fault
from supervisor.config.errors import KeyedError
from supervisor.config.fields import Name, Period


class TagFault(Fault):
    """The DCS goes on with the true recipe. Only what it publishes is wrong."""

    sensor: Name

    def changes(self) -> list[float]:
        return []

    def show(self, text: str, time: float) -> str:
        raise NotImplementedError


class WrongTag(TagFault):
    """A recipe, phase or batch id tag `shows` this text, such as another recipe's name."""

    shows: Name

    def show(self, text: str, time: float) -> str:
        return self.shows


class UnknownTag(TagFault):
    """Such a tag shows a name that is not in the reactor file."""

    def show(self, text: str, time: float) -> str:
        return text and f"{text}_REV2"


class MissingTag(TagFault):
    """Such a tag is empty, as between batches. Use `dropout` for one that sends nothing."""

    def show(self, text: str, time: float) -> str:
        return ""


class BlinkingTag(TagFault):
    """Such a tag is empty, or `shows` another text, for a time that `lasts` and repeats `every`."""

    every: Period = 600.0
    lasts: Period = 30.0
    shows: Name | None = None

    @model_validator(mode="after")
    def _comes_back(self) -> Self:
        if self.lasts >= self.every:
            raise KeyedError(("lasts",), "must be shorter than 'every', or the tag never returns")
        return self

    def show(self, text: str, time: float) -> str:
        return self.shows or "" if (time - self.at) % self.every < self.lasts else text


TAG_FAULTS: dict[str, type[Fault]] = {
    "wrong_tag": WrongTag,
    "unknown_tag": UnknownTag,
    "missing_tag": MissingTag,
    "blinking_tag": BlinkingTag,
}
