"""Finds the system programs that some tests need."""

import os
import shutil

import pytest


def require(program):
    """The program's path. Without it the test is skipped, or fails where CI forbids skips."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        give_up = pytest.fail if os.environ.get("EXOGUARD_FORBID_SKIPS") else pytest.skip
        give_up(f"needs {program}, which is not installed")
    return path
