"""Decides when the outcome of a supervised batch is settled, so that its trial can stop."""

from plant_sim.campaign.outcome import SAFE_MARGIN, Outcome, final_peak
from plant_sim.campaign.population import Case
from plant_sim.plant import Plant
from plant_sim.plant.conditions import Stage
from policies import Command

HELD_FOR = 2 * 3600.0
"""Seconds for which a command must be unchanged before the batch counts as held permanently."""
CHECKED_EVERY = 600.0
_SAME_SETPOINT = 1.0  # K


class Hold:
    """Records the supervisor's commands, to tell how long the present one has been in force."""

    def __init__(self, permanent_after: float = HELD_FOR) -> None:
        self._command, self._since, self._permanent_after = Command(), 0.0, permanent_after
        self.acts = self.ever_acted = False

    def follow(self, time: float, command: Command) -> None:
        self.acts = command.acts
        self.ever_acted |= command.acts
        old, new = self._command.jacket_setpoint or 0.0, command.jacket_setpoint or 0.0
        if command.stop_feed != self._command.stop_feed or abs(new - old) > _SAME_SETPOINT:
            self._command, self._since = command, time

    def is_permanent(self, plant: Plant, duration: float) -> bool:
        """Whether the command has long stalled the recipe, and keeps the batch safe for 12 h."""
        unchanged = self._command.acts and plant.time - self._since >= self._permanent_after
        if not unchanged or plant.stage != Stage.STALLED or plant.time % CHECKED_EVERY:
            return False
        return stays_under_limit(plant, duration)


def stays_under_limit(plant: Plant, duration: float) -> bool:
    """Whether the batch would be safe if its present command stayed in force."""
    return final_peak(plant.fork(), duration) <= plant.truth.reactor.vessel.max_temperature


def needs_no_more_supervision(case: Case, plant: Plant, disturbed: bool, hold: Hold) -> bool:
    """Whether the batch is over, or would be safe if it were left to its recipe from now on."""
    duration, limit = case.chemistry.duration, plant.truth.reactor.vessel.max_temperature
    if case.truth.operators:
        if case.good:  # A good batch is followed to its end, because all of its alarms count.
            return plant.stage == Stage.FINISHED or (plant.time >= duration and not disturbed)
        if plant.emptied:
            return True
    if case.outcome == Outcome.SAFE and not disturbed:
        return plant.time >= duration
    if plant.time % CHECKED_EVERY or plant.time <= case.cause:
        return False
    if case.peak > limit and not hold.ever_acted:  # This is still the unsupervised runaway.
        return False
    overdue = plant.time >= duration and not hold.acts
    if plant.dosing_remains and not overdue:
        return False
    released = plant.fork()
    released.release()
    released.reset_peaks()
    return final_peak(released, duration) <= limit - (0.0 if overdue else SAFE_MARGIN)
