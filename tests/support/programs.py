"""Finds the system programs that some tests need."""

import os
import shutil

import pytest


def give_up(cause):
    """The test is skipped, or fails where CI forbids skips."""
    (pytest.fail if os.environ.get("EXOGUARD_FORBID_SKIPS") else pytest.skip)(cause)


def require(program):
    """The program's path."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        give_up(f"needs {program}, which is not installed")
    return path
