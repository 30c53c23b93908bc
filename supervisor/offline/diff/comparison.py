"""Walks two reactor files side by side, and judges each difference by the rule of its key."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from supervisor.config import Reactor
from supervisor.config.control import Control
from supervisor.config.document import Document
from supervisor.config.errors import KeyPath, dotted
from supervisor.config.fields import Section
from supervisor.config.identity import Identity
from supervisor.config.normal import Normal, NormalRow
from supervisor.config.recipes import OF_THE_VESSEL, merged_sections, read_reactor, written_at
from supervisor.config.steps import label_key
from supervisor.config.text import read_text
from supervisor.offline.diff.effects import Effect, Rule
from supervisor.offline.diff.meaning import Stated, restated, restated_vessel, step_runs
from supervisor.offline.diff.ranges import summarise
from supervisor.offline.diff.rules import RESTATED, rule_for
from supervisor.offline.diff.values import Scales, equation_key, move_between

_Item = TypeVar("_Item")
_ABSENT = Stated(None)
_ONCE = (("format",), ("name",), *(path for path in OF_THE_VESSEL if path != ("recipes",)))
_LIMIT, _TRIP = ("vessel", "max_temperature"), ("control", "trip_temperature")
_RENAMED = "Only its name has changed; check whatever refers to it."
_NAMED = "Check that the DCS uses the recipe's new name."
_SAME_REVISION = "The meaning has changed, but the revision has not."


@dataclass(frozen=True)
class Change:
    key: str
    old: str | None
    new: str | None
    """In the plant's units. None where that file has no such value."""
    effect: Effect
    why: str
    recipe: str | None = None
    step: str | None = None


class Version(NamedTuple):
    """One of the two files."""

    path: Path
    identity: Identity
    whole: Stated
    recipes: dict[str | None, Stated]
    """The only recipe of a file without `recipes` has no name."""

    @classmethod
    def load(cls, path: Path) -> Self:
        document = Document(text := read_text(path), str(path))
        reactor, recipes = read_reactor(document), dict[str | None, Stated]()
        for name, recipe in reactor.recipes.items():
            place = written_at(document, name, reactor.recipe_texts)
            recipes[name] = Stated(recipe, merged_sections(document, place))
        whole = Stated(reactor, document.data)
        return cls(path, Identity.of(text, reactor), whole, recipes or {None: whole})


@dataclass(frozen=True)
class Comparison:
    old: Version
    new: Version
    changes: list[Change]

    def count(self, effect: Effect) -> int:
        return sum(change.effect is effect for change in self.changes)


def compare_files(old_path: Path, new_path: Path) -> Comparison:
    """Raises InputError if either is no valid reactor file."""
    old, new = Version.load(old_path), Version.load(new_path)
    walk = _Walk(Scales(new.whole.value))
    changes = [*walk.vessel(old.whole, new.whole), *walk.recipes(old.recipes, new.recipes)]
    revision = new.identity.revision
    matters = any(change.effect is not Effect.HARMLESS for change in changes)
    if matters and revision and revision == old.identity.revision:
        changes.insert(0, Change("revision", revision, revision, Effect.REVIEW, _SAME_REVISION))
    return Comparison(old, new, changes)


def _paired(
    old: Sequence[_Item], new: Sequence[_Item], key: Callable[[_Item], str]
) -> Iterator[tuple[_Item | None, _Item | None]]:
    """In order. An item without a match is paired only if as many have taken its place."""
    matcher = SequenceMatcher(None, [*map(key, old)], [*map(key, new)], autojunk=False)
    for _, start, end, new_start, new_end in matcher.get_opcodes():
        gone, come = old[start:end], new[new_start:new_end]
        if len(gone) == len(come):
            yield from zip(gone, come, strict=True)
        else:
            yield from (*zip_longest(gone, ()), *zip_longest((), come))


class _Walk:
    def __init__(self, scales: Scales) -> None:
        self._scales = scales

    def vessel(self, old: Stated, new: Stated) -> Iterator[Change]:
        """What all recipes share. With `recipes`, its limit is the one between batches."""
        paths = (*_ONCE, _LIMIT) if old.value.recipes and new.value.recipes else _ONCE
        for path in paths:
            before, after = (Stated(restated_vessel(s.value), s.written) for s in (old, new))
            for key in path:
                rule = rule_for(type(after.value), str(key))
                before, after = before.part(key), after.part(key)
            yield from self._key(rule, path, before, after)

    def recipes(
        self, old: dict[str | None, Stated], new: dict[str | None, Stated]
    ) -> Iterator[Change]:
        earlier = {label_key(name or ""): name for name in old}
        pairs = {n: earlier[key] for n in new if (key := label_key(n or "")) in earlier}
        if len(old) == len(new) == 1 and not pairs:
            (before,), (after,) = old, new
            pairs = {after: before}
            yield Change("recipes", before, after, Effect.REVIEW, _NAMED)
        rule = rule_for(Reactor, "recipes")
        for name in (name for name in old if name not in pairs.values()):
            yield from _at(self._leaf(rule, ("recipe",), old[name], _ABSENT), recipe=name)
        for name, recipe in new.items():
            if name in pairs:
                yield from _at(self._recipe(old[pairs[name]], recipe), recipe=name)
            else:
                yield from _at(self._leaf(rule, ("recipe",), _ABSENT, recipe), recipe=name)

    def _recipe(self, old: Stated, new: Stated) -> Iterator[Change]:
        elsewhere = [*_ONCE, ("recipes",), ("steps",)]
        elsewhere += [_LIMIT, _TRIP] * bool(old.value.stages and new.value.stages)
        before, after = (Stated(restated(side.value), side.written) for side in (old, new))
        yield from self._section((), before, after, elsewhere)
        runs = _paired(step_runs(old), step_runs(new), lambda run: label_key(run.step.value.phase))
        for was, now in runs:
            if was and now:
                yield from _at(self._step(was.step, now.step), step=now.name)
                rule, trips = rule_for(Control, _TRIP[1]), (Stated(was.trip), Stated(now.trip))
                yield from _at(self._leaf(rule, _TRIP, *trips), step=now.name)
            elif run := was or now:
                sides = (run.step, _ABSENT) if was else (_ABSENT, run.step)
                found = self._leaf(rule_for(Reactor, "steps"), ("step",), *sides)
                yield from _at(found, step=run.name)

    def _step(self, old: Stated, new: Stated) -> Iterator[Change]:
        same_phase = label_key(old.value.phase) == label_key(new.value.phase)
        return self._section((), old, new, [("phase",)] * same_phase)

    def _section(
        self, path: KeyPath, old: Stated, new: Stated, skipped: Sequence[KeyPath] = ()
    ) -> Iterator[Change]:
        # A stirred vessel may have become a tube, which has more keys.
        owners = {key: type(s.value) for s in (old, new) for key in s.value.written_fields()}
        for key, owner in owners.items():
            rule = rule_for(owner, key)
            if rule is not RESTATED and (*path, key) not in skipped:
                yield from self._key(rule, (*path, key), old.part(key), new.part(key), skipped)
        if isinstance(new.value, Normal):
            yield from self._ranges((*path, "ranges"), old.value.ranges, new.value.ranges)

    def _key(
        self, rule: Rule, path: KeyPath, old: Stated, new: Stated, skipped: Sequence[KeyPath] = ()
    ) -> Iterator[Change]:
        if isinstance(old.value, Section) and isinstance(new.value, Section):
            return self._section(path, old, new, skipped)
        if isinstance(old.value, dict) or isinstance(new.value, dict):
            return self._entries(rule, path, old, new)
        if path[0] == "models" and path[2:] == ("reactions",):
            return self._reactions(rule, path, old, new)
        return self._leaf(rule, path, old, new)

    def _entries(self, rule: Rule, path: KeyPath, old: Stated, new: Stated) -> Iterator[Change]:
        before, after = old.value or {}, new.value or {}
        added = [name for name in after if name not in before]
        for name in before:
            entry, place = old.part(name), (*path, str(name))
            gone = name not in after and isinstance(entry.value, Section)
            twins = (n for n in added if gone and not any(self._section(place, entry, new.part(n))))
            if twin := next(twins, None):
                added.remove(twin)
                yield Change(dotted(path), name, twin, Effect.REVIEW, _RENAMED)
            else:
                yield from self._key(rule, place, entry, new.part(name))
        for name in added:
            yield from self._key(rule, (*path, str(name)), _ABSENT, new.part(name))

    def _reactions(self, rule: Rule, path: KeyPath, old: Stated, new: Stated) -> Iterator[Change]:
        """They are told apart by their equations, since their order has no meaning."""

        def key(numbered: tuple[int, Stated]) -> str:
            return equation_key(numbered[1].value.equation)

        before, after = (sorted(enumerate(map(Stated, *side)), key=key) for side in (old, new))
        for was, now in _paired(before, after, key):
            number = (now or was or (0,))[0]
            sides = (side[1] if side else _ABSENT for side in (was, now))
            yield from self._key(rule, (*path, number), *sides)

    def _ranges(
        self, path: KeyPath, old: Sequence[NormalRow], new: Sequence[NormalRow]
    ) -> Iterator[Change]:
        for key in NormalRow.written_fields():
            if (rule := rule_for(NormalRow, key)) is not RESTATED:
                move, before, after = summarise(old, new, key, rule.unit, self._scales)
                if move:
                    yield Change(dotted((*path, key)), before, after, *rule.judge(move))

    def _leaf(self, rule: Rule, path: KeyPath, old: Stated, new: Stated) -> Iterator[Change]:
        if move := move_between(old.value, new.value, rule.order):
            before, after = self._scales.shown(rule.unit, old, new)
            yield Change(dotted(path), before, after, *rule.judge(move))


def _at(changes: Iterator[Change], **place: Any) -> Iterator[Change]:
    return (replace(change, **place) for change in changes)
