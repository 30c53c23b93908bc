"""Learns a whole reactor file: drafts what it lacks, and then learns each of its recipes."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from supervisor.config import InputError, Reactor, parse_reactor
from supervisor.config.errors import dotted
from supervisor.config.identity import APPROVAL_KEYS
from supervisor.config.steps import label_key
from supervisor.offline.learn import spelling
from supervisor.offline.learn.draft import draft
from supervisor.offline.learn.editor import Editor
from supervisor.offline.learn.kinetics import remove_empirical
from supervisor.offline.learn.placeholders import add_placeholders
from supervisor.offline.learn.recipe import RecipeResult, learn_recipe
from supervisor.offline.learn.track import thinned, with_standing_values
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
        """Raises InputError for a wrong file. A recipe is learnt without its earlier results."""
        self._editor = editor = Editor(text, source)
        for key in APPROVAL_KEYS:
            editor.remove((key,))
        recipes = editor.get(("recipes",))
        names = recipes if isinstance(recipes, Mapping) else ()
        self._learnt_before = {
            name: editor.copy(("recipes", name))
            for name in names
            if editor.get(("recipes", name, "normal"))
        }
        for at in [(), *(("recipes", str(name)) for name in names)]:
            editor.remove((*at, "normal"))
            remove_empirical(editor, at)
        self._missing = add_placeholders(editor)
        try:
            self.reactor = editor.reactor()
            """With which the batches are to be read."""
        except InputError:
            missing = self._missing
            if not (missing.jacket or missing.setpoint or missing.feeds or missing.ua):
                parse_reactor(text, source)  # whose error has the line as the user wrote it
            raise

    def learn(self, batches: Iterable[RecordedBatch], progress: Progress = silently) -> Learnt:
        """Raises InputError if no recipe can be learnt."""
        by_recipe, remarks = self._sorted(batches)
        to_check, failures = draft(self._editor, self._missing, self.reactor, by_recipe)
        for name, why in failures.items():
            del by_recipe[name]
            remarks.append(f"The recipe '{name}' is not in the file, because {why}.")
        results = [learn_recipe(self._editor, *recipe, progress) for recipe in by_recipe.items()]
        if all(result.failure for result in results):
            lines = [line for r in results for line in (why_not_learnt(r), *left_out(r))]
            raise InputError("\n".join([*lines, *remarks]))
        to_check += self._fill_in_ua(results)
        remarks += self._keep_the_rest({result.name for result in results if not result.failure})
        good = sum(len(result.good) for result in results if not result.failure)
        heading = [
            f"from {good} good batches. An engineer must review and approve it before use.",
            "Each value that was changed says so. No limit was changed.",
        ]
        text = self._editor.text(heading)
        return Learnt(text, parse_reactor(text, "learnt.yaml"), results, to_check, remarks)

    def _fill_in_ua(self, results: Sequence[RecipeResult]) -> Iterator[str]:
        """A recipe that has neither a filed nor a learnt `ua` gets the lowest of the others."""
        shown = {r.name: r.reactor.vessel.ua for r in results if r.decline}
        for at in (at for at in self._missing.ua if (at[-1] if at else None) not in shown):
            path, values = (*at, "vessel", "ua"), [ua.value for ua in shown.values() if ua]
            if not values:
                raise InputError(
                    f"{dotted(path)}: it is missing, and the batches do not show it; export the "
                    "jacket's temperature and the meters, with a heat-up, or add like "
                    "'ua: 32 kW/K +- 30%'"
                )
            sentence = "this is the lowest that another recipe has shown."
            self._editor.set(
                path, spelling.quantity(min(values), "kW/K", 0.3), f"Check: {sentence}"
            )
            yield f"{dotted(path)}: {sentence}"

    def _keep_the_rest(self, learnt: set[str | None]) -> Iterator[str]:
        """A recipe that these data do not teach keeps what earlier data did."""
        for name in (name for name in self._learnt_before if name not in learnt):
            without = self._editor.copy(at := ("recipes", name))
            self._editor.set(at, self._learnt_before[name])
            try:
                self._editor.reactor()
            except InputError:
                self._editor.set(at, without)
                yield f"What had been learnt of '{name}' no longer fits it, and was removed."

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
            if name is None and self.reactor.recipes:
                unknown[batch.recipe or ""] += 1
            else:
                kept.setdefault(name, deque(maxlen=_MOST_BATCHES)).append(
                    with_standing_values(thinned(batch, self.reactor.reaction_time), self.reactor)
                )
                counts[name] += 1
        drafted = self._missing.setpoint or self._missing.feeds
        if self._missing.recipes and names and None in kept:
            del kept[None]
            unknown[""] = counts.pop(None)
        if self._missing.recipes and len(kept) == 1 and not drafted:  # the file is that recipe
            kept = {None: kept.popitem()[1]}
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


def left_out(result: RecipeResult) -> list[str]:
    unused = (each for each in result.batches if each.left_out)
    return [f"  Left out {each.batch.batch_id}, because {each.left_out}." for each in unused]


def why_not_learnt(result: RecipeResult) -> str:
    which = f"The recipe '{result.name}'" if result.name else "The recipe"
    return f"{which} was not learnt, because {result.failure}."
