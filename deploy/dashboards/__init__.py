"""Generates deploy/grafana/dashboards/*.json: run `python -m deploy.dashboards`."""

from pathlib import Path
from typing import Any

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from .overview import overview
from .reactor import reactor

_FOLDER = Path(__file__).parents[1] / "grafana" / "dashboards"


class _Encoder(JSONEncoder):
    def default(self, obj: Any) -> Any:
        """The SDK tucks every link and annotation away in a menu, and has no option not to."""
        fields = super().default(obj)
        return {key: value for key, value in fields.items() if value != "inControlsMenu"}


def render() -> dict[Path, str]:
    """Each dashboard's file and its text."""
    encoder = _Encoder(sort_keys=True, indent=2, ensure_ascii=False)
    return {
        _FOLDER / f"{make.__name__}.json": encoder.encode(make().build()) + "\n"
        for make in (overview, reactor)
    }
