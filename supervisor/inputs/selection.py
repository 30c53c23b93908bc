"""Follows the DCS's `recipe`, `phase` and `batch_id` tags, and selects the recipe in force.

Beginning a new batch forgets what has been dosed. So a new recipe or batch id counts at once only
if the batch before it is over. Otherwise it must stand for a while, in case the tag has blinked.
"""

import math
from dataclasses import dataclass, field

from supervisor import tuning
from supervisor.config import Reactor
from supervisor.config.errors import suggest
from supervisor.config.steps import label_key
from supervisor.event import Event
from supervisor.inputs.receiver import Received
from supervisor.inputs.state import Activity, Label, Selection
from supervisor.stateful import Stateful


@dataclass
class SelectorMemory:
    labels: dict[str, Label] = field(default_factory=dict)
    """By role, the newest text."""
    accepted: dict[str, str] = field(default_factory=dict)
    """By role, the recipe and the batch id that are in force."""
    serial: int = 0
    started: float | None = None
    off_since: float | None = None
    shown: list[str] = field(default_factory=list)
    """The roles whose tags have had a text in the running batch."""
    on_until: float = -math.inf
    turned_round: bool = False
    """The tags have lately been empty for long enough to recharge the vessel."""


class Selector(Stateful[SelectorMemory]):
    def __init__(self, reactor: Reactor) -> None:
        self._reactor, self._roles = reactor, set(reactor.labels.values())
        self._names = {label_key(name): name for name in reactor.recipes}
        phases = (stage.phase for r in (reactor, *reactor.recipes.values()) for stage in r.stages)
        self._zero_is_a_name = {"recipe": "0" in self._names, "phase": "0" in phases}
        self._memory = SelectorMemory()
        if len(self._names) == 1 and "recipe" not in self._roles:
            self._memory.accepted["recipe"] = next(iter(reactor.recipes))

    @property
    def recipe(self) -> str | None:
        """As the file spells it. None if it is unknown, or the file has no `recipes`."""
        return self._names.get(label_key(self._memory.accepted.get("recipe", "")))

    def choose(self, name: str) -> str | None:
        """On an operator's order. Returns why that cannot be done, if it cannot."""
        if label_key(name) not in self._names:
            return f"there is no recipe called '{name}'; {suggest(name, self._reactor.recipes)}"
        declared = self._memory.labels.get("recipe")
        if declared and label_key(declared.text) in self._names.keys() - {label_key(name)}:
            return f"the DCS says that the recipe is '{declared.text}'"
        self._memory.accepted["recipe"] = name
        return None

    def update(self, received: Received, activity: Activity, acting: bool) -> Selection:
        memory, time = self._memory, received.time
        delay = max(tuning.BATCH_TAG_DELAY * self._reactor.reaction_time, 2.5 * received.interval)
        if memory.started is None:
            memory.started = time
        for role, text in received.labels:
            text = "" if text == "0" and not self._zero_is_a_name.get(role) else text
            if role not in memory.labels or memory.labels[role].text != text:
                memory.labels[role] = Label(text, time)
        waiting = (
            self._roles - memory.labels.keys() and time - memory.started < tuning.FIRST_TIMEOUT
        )
        on = None if waiting or not memory.labels else self._is_on(time, activity)
        shown = {*memory.shown, *(role for role, label in memory.labels.items() if label.text)}
        memory.shown, memory.on_until = (sorted(shown), time) if on else ([], memory.on_until)
        pending = self._accept(time, delay, activity, acting) if self._roles else None
        events, limit = self._doubts(pending) if self._names else ([], math.inf)
        phase = memory.labels.get("phase")
        return Selection(
            recipe=self.recipe,
            declared=memory.accepted.get("recipe"),
            batch_id=memory.accepted.get("batch_id"),
            phase=phase,
            delay=delay,
            on=on,
            waiting=bool(waiting),
            serial=memory.serial,
            limit=limit,
            events=events,
        )

    def _is_on(self, time: float, activity: Activity) -> bool:
        """A DCS may show no phase between two phases, which does not end a batch that reacts."""
        memory, turn_round = self._memory, tuning.TURN_ROUND * self._reactor.reaction_time
        empty = [role for role, label in memory.labels.items() if not label.text]
        if not empty or self._runs_without(empty, activity):
            memory.off_since = None
            return True
        if memory.off_since is None:
            memory.off_since = time
        memory.turned_round = time - memory.off_since >= turn_round
        return empty == ["phase"] and activity == Activity.REACTING and not memory.turned_round

    def _runs_without(self, empty: list[str], activity: Activity) -> bool:
        """If only some tags are empty, the others are left over from a batch, or these have failed.

        They have failed if the batch is unfinished, or if the vessel is worked under a new text.
        """
        memory = self._memory
        texts = {role: label for role, label in memory.labels.items() if label.text}
        if not texts.keys() - {"recipe"}:
            return False
        if memory.shown:
            return activity > Activity.NONE or not any(role in memory.shown for role in empty)
        is_new = any(label.since > memory.on_until for label in texts.values())
        return is_new and activity == Activity.DRIVEN

    def _accept(self, time: float, delay: float, activity: Activity, acting: bool) -> str | None:
        """Returns a recipe that the tag has long shown, and that cannot be accepted yet."""
        memory, free = self._memory, activity <= Activity.NONE and not acting
        new = {
            role: label
            for role, label in memory.labels.items()
            if role != "phase"
            and label_key(label.text) not in ("", label_key(memory.accepted.get(role, "")))
        }
        recipe, batch_id = new.get("recipe") or self._recipe_by_phase(), new.get("batch_id")
        wait = tuning.TURN_ROUND * self._reactor.reaction_time if acting else delay
        opens = batch_id if "batch_id" in memory.accepted else self._opening_phase(recipe)
        begins = bool(opens and (free or time - opens.since >= wait))
        if batch_id and (begins or "batch_id" not in memory.accepted or memory.turned_round):
            memory.accepted["batch_id"] = batch_id.text
        known = self.recipe is not None or (not self._names and "recipe" in memory.accepted)
        stood = recipe and time - recipe.since >= delay
        calm = stood and activity != Activity.REACTING and not acting
        if recipe and (free or begins or calm or memory.turned_round or not known):
            begins |= known
            memory.accepted["recipe"], recipe = recipe.text, None
        memory.serial += begins
        memory.turned_round &= memory.off_since is not None
        return recipe.text if recipe and stood else None

    def _recipe_by_phase(self) -> Label | None:
        """While the `recipe` tag is empty, a phase that only one recipe has takes its place.

        It has no delay, because that phase may be the first to dose.
        """
        recipe, phase = self._memory.labels.get("recipe"), self._memory.labels.get("phase")
        if not (recipe and phase and phase.text) or recipe.text:
            return None
        key, recipes = label_key(phase.text), self._reactor.recipes.items()
        names = [name for name, r in recipes if any(label_key(s.phase) == key for s in r.stages)]
        return Label(names[0], -math.inf) if len(names) == 1 and names[0] != self.recipe else None

    def _opening_phase(self, recipe: Label | None) -> Label | None:
        """The `phase` tag, if it has gone to the first step of this new recipe."""
        name, phase = (
            recipe and self._names.get(label_key(recipe.text)),
            self._memory.labels.get("phase"),
        )
        stages = self._reactor.recipes[name].stages if name and self.recipe else ()
        if recipe and phase and stages and label_key(phase.text) == label_key(stages[0].phase):
            return max(phase, recipe, key=lambda label: label.since)
        return None

    def _doubts(self, pending: str | None) -> tuple[list[Event], float]:
        """The alarms about the recipe, and the limit that they call for."""
        reactor, declared = self._reactor, self._memory.accepted.get("recipe")
        if not self.recipe:
            if not declared:  # the vessel may well be idle, so it is not cooled under the room
                warm = reactor.vessel.ambient + tuning.DEVIATION
                recipes = reactor.recipes.values()
                limits = [r.vessel.max_temperature for r in recipes]
                limits += [stage.limit for r in recipes for stage in r.stages if stage.limit > warm]
                return [Event("recipe_unknown", "no recipe has been chosen")], min(limits)
            detail = f"there is no recipe '{declared}'; {suggest(declared, reactor.recipes)}"
            return [Event("recipe_unknown", detail)], reactor.lowest_limit
        if self._memory.shown and (tag := self._memory.labels.get("recipe")) and not tag.text:
            lasts = self._memory.on_until - tag.since > tuning.TURN_ROUND * reactor.reaction_time
            detail = f"the recipe tag is empty, so '{self.recipe}' is assumed"
            return [Event("recipe_unknown", detail, note=not lasts)], math.inf
        if pending:
            other = reactor.recipes.get(self._names.get(label_key(pending), ""), reactor)
            detail = f"the DCS has changed to '{pending}' while a batch of '{self.recipe}' reacts"
            return [Event("recipe_mismatch", detail)], other.lowest_limit
        return [], math.inf
