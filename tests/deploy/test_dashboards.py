"""The dashboards as files. test_drill.py runs their queries."""

import json
import re

import pytest

from tests.support.deployment import DEPLOY, load

FOLDER = DEPLOY / "grafana/dashboards"


# The newer schema that the SDK urges is not what Grafana 12 provisions by default.
@pytest.mark.filterwarnings("ignore:Prefer using dashboardv2")
def test_the_json_is_current_with_its_generator():
    from deploy.dashboards import render

    committed = {path: path.read_text(encoding="utf-8") for path in FOLDER.iterdir()}
    assert committed == render(), "run: python -m deploy.dashboards"


@pytest.mark.parametrize("name", ["overview", "reactor"])
def test_panels_fill_the_grid_without_overlap(name):
    panels = json.loads((FOLDER / f"{name}.json").read_bytes())["panels"]
    cells = [
        (box["x"] + across, box["y"] + down)
        for box in (panel["gridPos"] for panel in panels)
        for across in range(box["w"])
        for down in range(box["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]
    assert len({panel["id"] for panel in panels}) == len(panels)


@pytest.mark.parametrize("name", ["overview", "reactor"])
def test_the_time_to_no_return_is_not_rounded_to_minutes(name):
    units = []
    for panel in json.loads((FOLDER / f"{name}.json").read_bytes())["panels"]:
        if any("no_return" in target["expr"] for target in panel.get("targets", [])):
            look = panel["fieldConfig"]
            column = [o for o in look["overrides"] if o["matcher"]["options"] == "No return in"]
            own = [p["value"] for o in column for p in o["properties"] if p["id"] == "unit"]
            units += own or [look["defaults"]["unit"]]
    assert set(units) == {"dthms"}


def test_data_sources_and_links_lead_to_what_is_provisioned():
    (source,) = load(DEPLOY / "grafana/provisioning/datasources/exoguard.yml")["datasources"]
    texts = [path.read_text(encoding="utf-8") for path in FOLDER.iterdir()]
    boards = {json.loads(text)["uid"] for text in texts}
    assert set(re.findall(r'"uid": "(.*?)"', "".join(texts))) == boards | {source["uid"]}
    assert set(re.findall(r'"/d/([\w-]+)', "".join(texts))) == boards
    scrapes = load(DEPLOY / "prometheus/prometheus.yml")["global"]["scrape_interval"]
    assert source["jsonData"]["timeInterval"] == scrapes
