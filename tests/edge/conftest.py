import pytest

from tests.support.mosquitto import Mosquitto
from tests.support.service import Peer, Running, reactor_file


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def plant(broker):
    with Peer(broker.url) as peer:
        yield peer


@pytest.fixture
def service(tmp_path, broker, plant):
    """r101 in closed loop, with a journal in tmp_path/state."""
    with Running(
        tmp_path, broker.url, reactor_file(tmp_path), "--state", tmp_path / "state"
    ) as run:
        yield run.ready()
