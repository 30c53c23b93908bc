"""A comparison for people and for programs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from supervisor.offline.diff.comparison import Change, Comparison, Version
from supervisor.offline.diff.effects import Effect

_MARKS = {
    Effect.WEAKENS: "WEAKENS",
    Effect.REVIEW: "REVIEW",
    Effect.STRENGTHENS: "strengthens",
    Effect.HARMLESS: "harmless",
}
_COUNTED = {
    Effect.WEAKENS: "weakening protection",
    Effect.REVIEW: "to review",
    Effect.STRENGTHENS: "strengthening it",
    Effect.HARMLESS: "harmless",
}


def as_data(found: Comparison) -> dict[str, Any]:
    """A change that applies to several recipes or steps has an entry for each."""

    def file(version: Version) -> dict[str, Any]:
        return {"path": str(version.path), **version.identity._asdict()}

    changes = [{"recipe": c.recipe, "step": c.step} | asdict(c) for c in found.changes]
    return {"old": file(found.old), "new": file(found.new), "changes": changes}


def lines(found: Comparison) -> list[str]:
    return ["".join(c if c.isprintable() else " " for c in line) for line in _lines(found)]


def _lines(found: Comparison) -> Iterator[str]:
    for label, version in (("Old", found.old), ("New", found.new)):
        yield f"{label}  {version.path}: {version.identity.words}"
    groups = _grouped(found)
    for heading, changes in groups.items():
        yield from ("", heading)
        for change in sorted(changes, key=lambda change: [*Effect].index(change.effect)):
            yield f"  {_MARKS[change.effect]:<13}{_what(change)}"
            yield from [f"{'':<15}{change.why}"] * bool(change.why)
    counts = Counter(change.effect for changes in groups.values() for change in changes)
    told = ", ".join(f"{counts[effect]} {words}" for effect, words in _COUNTED.items())
    yield from ("", f"Changes: {told}." if counts else "Nothing has changed in meaning.")


def _what(change: Change) -> str:
    if change.old is None:
        return f"{change.key} is added: {change.new}"
    if change.new is None:
        return f"{change.key} is removed; it was {change.old}"
    if change.old == change.new:
        return f"{change.key} is still {change.new}"
    return f"{change.key}: {change.old} -> {change.new}"


def _grouped(found: Comparison) -> dict[str, list[Change]]:
    """By heading. The same change in several steps or recipes is told once."""
    steps: dict[Change, list[str]] = {}
    for change in found.changes:
        steps.setdefault(replace(change, step=None), []).extend(filter(None, [change.step]))
    recipes: dict[tuple[Change, tuple[str, ...]], list[str]] = {}
    for change, names in steps.items():
        place = replace(change, recipe=None), tuple(names)
        recipes.setdefault(place, []).extend(filter(None, [change.recipe]))
    groups: dict[str, list[Change]] = {}
    for (change, in_steps), names in recipes.items():
        everywhere = len(names) > 1 and set(names) == found.new.recipes.keys()
        parts = ["all recipes" if everywhere else _named("recipe", names)]
        heading = "; ".join(filter(None, (*parts, _named("step", [*in_steps])))) or "reactor"
        groups.setdefault(heading[0].upper() + heading[1:], []).append(change)
    return groups


def _named(noun: str, names: list[str]) -> str:
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(names)}" if names else ""
