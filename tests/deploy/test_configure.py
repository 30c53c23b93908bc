import os
import shutil
import stat

import pytest

from tests.support.deployment import DEPLOY, load, run, succeed
from tests.support.programs import require

URL = "https://pager.example/hook?key=a'b&to=$team#\\1"


def pretend_docker(folder, version):
    (folder / "dockerd").write_text(f"#!/bin/sh\necho 'Docker version {version}, build 0'\n")
    (folder / "dockerd").chmod(0o755)


@pytest.fixture
def deploy(tmp_path, monkeypatch):
    pretend_docker(tmp_path, "28.0.0")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    ignore = shutil.ignore_patterns("site", "__pycache__")
    return shutil.copytree(DEPLOY, tmp_path / "a clone/deploy", ignore=ignore)


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def test_the_webhook_arrives_as_it_was_typed(deploy):
    succeed(deploy / "configure.sh", "compose", URL)
    config = deploy / "site/alertmanager.yml"
    assert load(config)["receivers"][0]["webhook_configs"][0]["url"] == URL
    assert "SUCCESS" in succeed(require("amtool"), "check-config", config)


def test_alertmanager_refuses_the_shipped_file_until_it_has_a_receiver():
    checked = run(require("amtool"), "check-config", DEPLOY / "alertmanager/alertmanager.yml")
    assert checked.returncode == 1
    assert "URL" in checked.stdout


def test_passwords_are_long_private_unspoken_and_never_the_same(deploy, tmp_path):
    require("mosquitto_passwd")
    said = succeed(deploy / "configure.sh", "compose", URL)
    said += succeed(deploy / "configure.sh", "host", URL, "--root", tmp_path / "a box")
    folders = [deploy / "site/secrets", tmp_path / "a box/etc/exoguard/secrets"]
    passwords = [text.strip() for folder in folders for text in contents(folder).values()]
    hashed = tmp_path / "a box/etc/mosquitto/exoguard.passwords"
    assert len(set(passwords)) == len(passwords) == 10
    assert all(len(word) == 40 and word not in said + hashed.read_text() for word in passwords)
    assert {mode(folder) for folder in [deploy / "site", *folders]} == {0o700}
    assert mode(hashed) == mode(tmp_path / "a box/etc/exoguard/alertmanager.yml") == 0o600


def test_running_it_again_keeps_passwords_and_edits_and_adds_new_users(tmp_path):
    require("mosquitto_passwd")
    command = [DEPLOY / "configure.sh", "host", URL, "--root", tmp_path]
    succeed(*command)
    secrets, acl = tmp_path / "etc/exoguard/secrets", tmp_path / "etc/mosquitto/exoguard.acl"
    (secrets / "mqtt-ann").write_text("her own: words\n")
    acl.write_text("user ann\n")
    before = contents(secrets)
    kept = [line for line in succeed(*command).splitlines() if line.startswith("Kept")]
    assert len(kept) == 1 and str(acl) in kept[0]
    assert (contents(secrets), acl.read_text()) == (before, "user ann\n")
    assert "ann:$7$" in acl.with_suffix(".passwords").read_text()


@pytest.mark.parametrize(
    ("script", "arguments", "words"),
    [
        ("configure.sh", [], "usage"),
        ("configure.sh", ["compose"], "usage"),
        ("configure.sh", ["compose", "pager.example"], "must be a URL"),
        ("configure.sh", ["compose", "http://localhost:5001/"], "the container itself"),
        ("install.sh", ["--root", "box", "--wheel", "x"], "not understood"),
        ("install.sh", ["--root", "box", "--wheels"], "needs a folder"),
        ("install.sh", ["--root", "box", "--wheels", "."], "pip wheel"),
    ],
)
def test_bad_arguments_are_explained_and_change_nothing(deploy, script, arguments, words):
    before = set(deploy.rglob("*"))
    done = run(deploy / script, *arguments, cwd=deploy)
    assert (done.returncode, set(deploy.rglob("*"))) == (2, before)
    assert words in done.stderr


def test_a_docker_that_exposes_loopback_ports_is_refused(deploy, tmp_path):
    pretend_docker(tmp_path, "27.5.1")
    done = run(deploy / "configure.sh", "compose", URL)
    assert done.returncode == 2 and "Docker Engine 28 or later" in done.stderr
    assert not (deploy / "site").exists()


def test_all_that_compose_mounts_exists_once_configured(deploy):
    succeed(deploy / "configure.sh", "compose", URL)
    compose = load(deploy / "compose.yaml")
    volumes = [v for service in compose["services"].values() for v in service.get("volumes", [])]
    sources = {volume.split(":")[0] for volume in volumes} - compose["volumes"].keys()
    sources |= {secret["file"] for secret in compose["secrets"].values()}
    assert len(sources) > 10
    assert [source for source in sources if not (deploy / source).exists()] == []
