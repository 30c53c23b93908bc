"""What both dashboards ask of Prometheus, and the words for the answers."""

from dataclasses import dataclass

from .style import CLEAR, GREY, ORANGE, PURPLE, RED, YELLOW, words


@dataclass(frozen=True)
class Scope:
    """All reactors, or those that `matcher` picks."""

    matcher: str = ""

    def series(self, name: str, *matchers: str) -> str:
        inside = ", ".join(filter(None, [self.matcher, *matchers]))
        return f"exoguard_{name}" + (f"{{{inside}}}" if inside else "")

    def gauge(self, name: str, *labels: str, of_two: str = "max") -> str:
        """A standby exports the same series, and `of_two` says which to show."""
        return f"{of_two} by ({', '.join(['reactor', *labels])}) ({self.series(name)})"

    def celsius(self, name: str) -> str:
        return f"{self.gauge(f'{name}_kelvin')} - 273.15"

    @property
    def margin(self) -> str:
        return f"{self.gauge('temperature_limit_kelvin')} - {self.gauge('temperature_kelvin')}"

    @property
    def step(self) -> str:
        return self.gauge("step_info", "recipe", "phase")

    @property
    def no_return(self) -> str:
        return self.gauge("time_to_no_return_seconds", of_two="min")

    @property
    def state(self) -> str:
        """The codes of STATES."""
        level = self.gauge("level")
        known = f"exoguard:reactor:known{{{self.matcher}}}"
        noted = self.series("note_active", 'note="runaway_forecast"')
        return (
            f"{level} >= 2 or ({self.gauge('blind')} == 1) * 1.5 or {level} == 1"
            f" or max by (reactor) ({noted}) * 0.5 or {level}"
            f" or max by (reactor) ({known}) * 2.5"
        )


# The metric's levels, with three more placed between them by urgency.
STATES = words(
    {
        0: ("Normal", CLEAR),
        "0.5": ("At risk", GREY),
        1: ("Warning", YELLOW),
        "1.5": ("Blind", PURPLE),
        2: ("Recovering", ORANGE),
        "2.5": ("No supervisor", PURPLE),
        3: ("Emergency", RED),
    }
)
CONTROL = words({0: ("Advising", CLEAR), 1: ("In control", CLEAR)})
YES_OR_NO = words({0: ("no", GREY), 1: ("yes", GREY)})
