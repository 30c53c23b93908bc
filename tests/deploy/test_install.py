"""Each way of installing gives a product that works away from the checkout."""

import json
import os
import shutil
import sys

import pytest

from tests.support.deployment import CHECKOUT, UNIT, run, settings, succeed
from tests.support.programs import require

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("deploy-install")]


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    """A repository of the working tree as it is, less what git ignores."""
    git, clone = require("git"), tmp_path_factory.mktemp("clone")
    listed = succeed(git, "ls-files", "-z", "-co", "--exclude-standard", cwd=CHECKOUT)
    for name in listed.split("\0"):
        if (CHECKOUT / name).is_file():
            (clone / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, clone / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        succeed(git, *arguments, cwd=clone)
    return clone


@pytest.fixture(scope="module")
def wheels(clone, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheels")
    options = ["--constraint", "constraints.txt", "--wheel-dir", folder]
    succeed(sys.executable, "-m", "pip", "wheel", *options, ".", cwd=clone)
    return folder


def install(clone, wheels, root):
    command = [clone / "deploy/install.sh", "--wheels", wheels, "--root", root]
    return run(*command, env=os.environ | {"PYTHON": sys.executable})


def run_installed(exoguard, folder, *arguments):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    return run(exoguard, *arguments, cwd=folder, env=environment)


def assert_the_demo_saves_its_batch(exoguard, folder):
    folder.mkdir()
    done = run_installed(exoguard, folder, "demo", "--json")
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["peak_supervised"] < result["limit"] < result["peak_unsupervised"]
    assert (folder / result["report"]).is_file()


def test_the_installer_from_a_folder_of_wheels_and_an_upgrade_that_fails(clone, wheels, tmp_path):
    root = tmp_path / "box"
    done = install(clone, wheels, root)
    assert done.returncode == 0, done.stderr
    exoguard = root / "usr/local/bin/exoguard"
    drilled = run_installed(exoguard, tmp_path, "drill", "cooling-loss")
    assert drilled.returncode == 0, drilled.stdout + drilled.stderr
    refused = run_installed(exoguard, tmp_path, "demo")
    assert refused.returncode == 2 and refused.stderr.endswith("pip install '.[demo]'\n")
    unit = (root / "usr/local/lib/systemd/system" / UNIT.name).read_text()
    assert (root / settings(unit, "ExecStart")[0].split()[3].lstrip("/")).is_file()

    # With the dependencies missing it must fail, and not fetch them.
    lacking = tmp_path / "lacking"
    lacking.mkdir()
    shutil.copy(next(wheels.glob("exoguard-*")), lacking)
    working = (root / "opt/exoguard/current").resolve()
    done = install(clone, lacking, root)
    assert done.returncode == 2 and "nothing was changed" in done.stderr
    assert (root / "opt/exoguard/current").resolve() == working
    assert list(working.parent.iterdir()) == [working]


def test_pip_install_from_a_git_url(clone, wheels, tmp_path):
    succeed(sys.executable, "-m", "venv", tmp_path / "venv")
    options = ["--no-compile", "--find-links", wheels, "--constraint", clone / "constraints.txt"]
    succeed(
        tmp_path / "venv/bin/pip",
        "install",
        *options,
        f"exoguard[demo] @ git+file://localhost{clone}",
    )
    assert_the_demo_saves_its_batch(tmp_path / "venv/bin/exoguard", tmp_path / "empty")
