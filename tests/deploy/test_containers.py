"""What can be checked of the container files without an engine: that they agree."""

import re
import tomllib

import pytest

from tests.support.deployment import CHECKOUT, DEPLOY, load

COMPOSE = load(DEPLOY / "compose.yaml")
SERVICES = COMPOSE["services"]


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_is_confined_pinned_and_published_on_loopback_only(name):
    service = SERVICES[name]
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
    assert service["read_only"] and service["cap_drop"] == ["ALL"]
    assert "build" in service or re.search(r":v?\d+\.\d+\.\d+$", service["image"])
    assert not [key for key in service.get("environment", {}) if "PASSWORD" in key]
    read = set(re.findall(r"/run/secrets/([\w-]+)", str(service)))
    assert read <= set(service.get("secrets", [])) <= COMPOSE["secrets"].keys()


def test_nothing_is_simulated_outside_the_drill_profile():
    profiles = {name: s["profiles"] for name, s in SERVICES.items() if "profiles" in s}
    assert profiles == {"simulator": ["drill"], "drill-supervisor": ["drill"]}
    assert SERVICES["simulator"]["secrets"] == ["mqtt-simulator"]


def test_every_address_names_a_service_on_a_shared_network():
    scraped = "".join(file.read_text() for file in DEPLOY.glob("container/targets/*"))
    calls = [("prometheus", host) for host in re.findall(r'"([\w-]+):\d+"', scraped)]
    for name, service in SERVICES.items():
        hosts = re.findall(r"[/@]([\w-]+):\d+", str(service.get("environment")))
        calls += [(name, host) for host in hosts]
    assert len(calls) == 7
    for caller, called in calls:
        assert set(SERVICES[caller]["networks"]) & set(SERVICES[called]["networks"])


def test_grafana_finds_its_dashboards_and_its_password():
    (provider,) = load(DEPLOY / "grafana/provisioning/dashboards/exoguard.yml")["providers"]
    (source,) = load(DEPLOY / "grafana/provisioning/datasources/exoguard.yml")["datasources"]
    grafana, ini = SERVICES["grafana"], (DEPLOY / "container/grafana.ini").read_text()
    assert f"./grafana/dashboards:{provider['options']['path']}:ro" in grafana["volumes"]
    assert source["url"].removeprefix("$") in grafana["environment"]
    assert re.findall(r"admin_password = \$__file\{/run/secrets/(.*)\}", ini) == grafana["secrets"]


def test_the_image_gets_what_the_wheel_needs_and_does_not_run_as_root():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    needed = {*project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"], "LICENSE"}
    needed |= {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    admitted = re.findall(r"^!(.*)", (CHECKOUT / ".dockerignore").read_text(), re.MULTILINE)
    assert set(admitted) == needed
    last_stage = (DEPLOY / "container/Dockerfile").read_text().rpartition("\nFROM ")[2]
    assert re.findall(r"^USER (.*)", last_stage, re.MULTILINE) == ["10001:10001"]
