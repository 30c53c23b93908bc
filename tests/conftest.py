import os

# A test's campaign is too short to repay a compilation, and must not fill the user's cache.
os.environ.setdefault("EXOGUARD_COMPILED", "0")


def pytest_collection_modifyitems(items):
    """The week of batches is by far the longest test, so it starts first."""
    items.sort(key=lambda item: not item.name.endswith("[week]"))
