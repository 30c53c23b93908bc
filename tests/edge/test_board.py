"""`exoguard watch`, fed by a real service's page."""

import re

import pytest

from supervisor.config import InputError
from supervisor.edge.monitoring.board.screen import _ahead, _trends
from tests.support.mosquitto import free_port
from tests.support.service import Peer, Running, invoke, reactor_file


def test_it_shows_the_past_the_forecast_and_each_sensor_and_nothing_once_killed(tmp_path, broker):
    with (
        Running(tmp_path, broker.url, reactor_file(tmp_path)) as service,
        Peer(broker.url, "r101") as plant,
    ):
        page = service.ready().lines("serving metrics")[0]["page"]
        for now in range(0, 601, 10):
            plant.step(now)
        shown = invoke("watch", "--once", "--page", page)
        assert shown.exit_code == 0, shown.output
        assert "of the last 10" in shown.output and "under full cooling" in shown.output
        assert re.search(r"batch +[▁-█]{20,} +4\d\.\d to 4\d\.\d °C", shown.output)
        assert re.search(r"TI-101 +(good|no new reading), .*temperature", shown.output)
        with pytest.raises(InputError, match="did you mean 'r101'"):
            invoke("watch", "r102", "--once", "--page", page)
    gone = invoke("watch", "r101", "--once", "--page", page)
    assert gone.exit_code == 1 and "no connection" in gone.output and "°C" not in gone.output


def test_a_wrong_address_is_named():
    with pytest.raises(InputError, match="write it like"):
        invoke("watch", "--once", "--page", "mqtt://127.0.0.1:1883")
    with pytest.raises(InputError, match="or --broker"):
        invoke("watch", "--once")
    address = f"127.0.0.1:{free_port()}"
    assert address in invoke("watch", "--once", "--page", address).output


def test_a_trend_keeps_its_gaps_and_a_short_peak():
    batch = [40.0] * 240
    batch[100:140], batch[201] = [None] * 40, 90.0
    chart = {"times": range(-239, 1), "degrees": "°C", "batch": batch, "jacket": [None] * 240}
    _, (_, words, _) = _trends(chart)
    assert words == "▁" * 11 + " " * 2 + "▁" * 6 + "█" + "▁" * 4 + "  40.0 to 90.0 °C"


def test_a_forecast_past_the_limit_gives_no_figure():
    alone = [[50, 60, 70, 80, 101], [50, 65, 90, 200, 200], [50, 70, 120, 200, 200]]
    ahead = {"times": [0, 60, 120, 180, 240], "alone": alone, "cooled": [[50, 49, 48, 47, 46]] * 3}
    lines = list(_ahead({"clock": 1.8e9, "chart": {"degrees": "°C", "limit": 100, "ahead": ahead}}))
    assert [(words[:22].strip(), tone) for _, words, tone in lines[2:]] == [
        ("65 (60 to 70)", ""),
        ("90 (70 to over)", ""),
        ("over (80 to over)", "high"),
        ("over the limit", "high"),
    ]


def test_a_forecast_is_compared_with_the_limit_of_its_own_step():
    curves = [[50, 55, 70, 70, 45]] * 3
    ahead = {"times": [0, 60, 120, 180, 240], "alone": curves, "cooled": [[50] * 5] * 3}
    ahead["limits"] = [(90, 80), (200, 40)]
    lines = list(_ahead({"clock": 1.8e9, "chart": {"degrees": "°C", "limit": 60, "ahead": ahead}}))
    assert [tone for _, _, tone in lines[2:]] == ["", "", "", "high"]
