"""Greys for what is normal, so that any colour on a screen means that something needs a look."""

from collections.abc import Mapping

from grafana_foundation_sdk.builders.dashboard import FieldColor, ThresholdsConfig
from grafana_foundation_sdk.models import dashboard as model

TEXT, GREY, CLEAR = "text", "#8e8e8e", "transparent"
YELLOW, ORANGE, RED, PURPLE = "dark-yellow", "dark-orange", "dark-red", "dark-purple"
DURATION = "dthms"
"""As hh:mm:ss. Grafana's unit `s` would round 90 s up to "2 mins"."""

Property = model.DynamicConfigValue


def words(meanings: Mapping[int | str, tuple[str, str]]) -> list[model.ValueMapping]:
    """From each value to its text and colour."""
    results = {
        str(value): model.ValueMappingResult(text=text, color=colour, index=index)
        for index, (value, (text, colour)) in enumerate(meanings.items())
    }
    return [model.ValueMap(options=results)]


def steps(base: str, *above: tuple[float, str]) -> ThresholdsConfig:
    rest = [model.Threshold(value, colour) for value, colour in above]
    thresholds = ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE)
    return thresholds.steps([model.Threshold(None, base), *rest])


def colouring(mode: str, colour: str = GREY) -> FieldColor:
    return FieldColor().mode(model.FieldColorModeId(mode)).fixed_color(colour)


def line(colour: str, width: int = 1, dash: tuple[int, int] | None = None) -> list[Property]:
    look = [
        Property("color", colouring("fixed", colour).build()),
        Property("custom.lineWidth", width),
    ]
    if dash:
        look.append(Property("custom.lineStyle", {"fill": "dash", "dash": dash}))
    return look


def number(unit: str, decimals: int) -> list[Property]:
    return [Property("unit", unit), Property("decimals", decimals)]


def cell(look: list[model.ValueMapping] | ThresholdsConfig) -> list[Property]:
    """A table's cell that takes its background from words or from thresholds."""
    background = Property("custom.cellOptions", {"type": "color-background", "mode": "basic"})
    if isinstance(look, ThresholdsConfig):
        return [background, Property("thresholds", look.build())]
    return [background, Property("mappings", look)]
