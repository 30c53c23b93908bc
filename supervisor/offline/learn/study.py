"""Learns a whole reactor file: drafts what it lacks, and then learns each of its recipes."""

from collections import Counter, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from supervisor.config import InputError, Reactor, parse_reactor
from supervisor.config.identity import APPROVAL_KEYS
from supervisor.config.steps import label_key
from supervisor.offline.learn.draft import draft
from supervisor.offline.learn.editor import Editor
from supervisor.offline.learn.kinetics import remove_empirical
from supervisor.offline.learn.placeholders import add_placeholders
from supervisor.offline.learn.recipe import RecipeResult, learn_recipe
from supervisor.offline.learn.track import thinned
from supervisor.offline.progress import Progress, silently
from supervisor.offline.recorded import RecordedBatch

_MOST_BATCHES = 200  # of each recipe


@dataclass(frozen=True)
class Learnt:
    text: str
    """Of the learnt reactor file."""
    reactor: Reactor
    recipes: list[RecipeResult]
    to_check: list[str]
    """What was drafted or assumed."""
    remarks: list[str]


class Study:
    def __init__(self, text: str, source: str) -> None:
        """Raises InputError for a wrong file. What an earlier study has learnt is forgotten."""
        self._editor = editor = Editor(text, source)
        for key in APPROVAL_KEYS:
            editor.remove((key,))
        recipes = editor.get(("recipes",))
        names = recipes if isinstance(recipes, Mapping) else ()
        for at in [(), *(("recipes", str(name)) for name in names)]:
            editor.remove((*at, "normal"))
            remove_empirical(editor, at)
        self._missing = add_placeholders(editor)
        try:
            self.reactor = editor.reactor()
            """With which the batches are to be read."""
        except InputError:
            if not (self._missing.jacket or self._missing.setpoint or self._missing.feeds):
                parse_reactor(text, source)  # whose error has the line as the user wrote it
            raise

    def learn(self, batches: Iterable[RecordedBatch], progress: Progress = silently) -> Learnt:
        """Raises InputError if no recipe can be learnt."""
        by_recipe, remarks = self._sorted(batches)
        to_check = draft(self._editor, self._missing, self.reactor, by_recipe)
        results = [learn_recipe(self._editor, *recipe, progress) for recipe in by_recipe.items()]
        if all(result.failure for result in results):
            raise InputError("\n".join([*map(why_not_learnt, results), *remarks]))
        good = sum(len(result.good) for result in results if not result.failure)
        heading = [
            f"from {good} good batches. An engineer must review and approve it before use.",
            "Each value that was changed says so. No limit was changed.",
        ]
        text = self._editor.text(heading)
        return Learnt(text, parse_reactor(text, "learnt.yaml"), results, to_check, remarks)

    def _sorted(
        self, batches: Iterable[RecordedBatch]
    ) -> tuple[dict[str | None, list[RecordedBatch]], list[str]]:
        """The latest batches of each recipe, and remarks on the others."""
        names = {label_key(name): name for name in self.reactor.recipes}
        kept: dict[str | None, deque[RecordedBatch]] = {}
        counts, unknown = Counter[str | None](), Counter[str]()
        for batch in batches:
            key = label_key(batch.recipe or "")
            if self._missing.recipes and batch.recipe:
                names.setdefault(key, batch.recipe)
            lone = next(iter(self.reactor.recipes)) if len(self.reactor.recipes) == 1 else None
            name = names.get(key) if key else lone
            if name is None and (names or self._missing.recipes):
                unknown[batch.recipe or ""] += 1
            else:
                kept.setdefault(name, deque(maxlen=_MOST_BATCHES)).append(
                    thinned(batch, self.reactor.reaction_time)
                )
                counts[name] += 1
        remarks = [
            f"{count} batches were left out, because "
            + (f"the file has no recipe '{name}'." if name else "no tag gives their recipe.")
            for name, count in unknown.items()
        ]
        if not kept:
            raise InputError(" ".join(["The data hold no batch to learn from.", *remarks]))
        remarks += [
            f"Only the latest {_MOST_BATCHES} of the {count} batches of "
            f"{name or self.reactor.name} were used."
            for name, count in counts.items()
            if count > _MOST_BATCHES
        ]
        remarks += [
            f"The data hold no batch of '{n}'." for n in self.reactor.recipes if n not in kept
        ]
        return {name: [*latest] for name, latest in kept.items()}, remarks


def why_not_learnt(result: RecipeResult) -> str:
    which = f"The recipe '{result.name}'" if result.name else "The recipe"
    return f"{which} was not learnt, because {result.failure}."
