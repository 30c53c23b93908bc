import os
import uuid

import pytest

# A test's campaign is too short to repay a compilation, and must not fill the user's cache.
os.environ.setdefault("EXOGUARD_COMPILED", "0")


@pytest.fixture(autouse=True)
def _default_state_folder(tmp_path_factory, monkeypatch):
    """A service that a test starts must not keep its state in the user's home."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path_factory.getbasetemp() / uuid.uuid4().hex))


def pytest_collection_modifyitems(items):
    """The week of batches is by far the longest test, so it starts first."""
    items.sort(key=lambda item: not item.name.endswith("[week]"))
