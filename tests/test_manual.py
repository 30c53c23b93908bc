"""The manual names every file key, command, flag and status field, and says nothing untrue of them.

Metrics are held to it in tests/edge, alarms and alerts in tests/deploy, and scenarios in
tests/plant_sim.
"""

import dataclasses
import re
import typing
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from docs import generate
from plant_sim.drills.scenario import load_scenario
from plant_sim.drills.schema import FAULTS, ScenarioFile
from supervisor import Status
from supervisor.cli.main import build_app
from supervisor.config import Reactor, parse_reactor
from supervisor.config.document import Document
from supervisor.config.equipment import Tube
from supervisor.config.fields import Period, Section
from supervisor.config.gateway import Gateway
from supervisor.config.sensors import Sensor
from supervisor.core.events import EVENTS, Rule
from supervisor.edge.monitoring.first_steps import FIRST_STEPS
from supervisor.edge.monitoring.metrics import CATALOGUE

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))
}
COMMANDS = {
    name: {flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"}
    for name, command in typer.main.get_command(build_app()).commands.items()
}
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)


def text_of(*names):
    return "\n".join(PAGES[ROOT / "docs" / f"{name}.md"] for name in names)


def missing(words, code):
    return sorted(
        w for w in set(words) if not re.search(rf"(?<![\w-]){re.escape(w)}(?![\w-])", code)
    )


def inline_code(text):
    """An example that happens to use a key does not explain it."""
    return " ".join(re.findall(r"`[^`\n]+`", FENCED.sub("", text)))


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not field.exclude:
                yield field.alias or name
                yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


@pytest.mark.parametrize(
    ("section", "page"),
    [
        *((section, "reactor-keys") for section in (Reactor, Tube, Sensor, Gateway)),
        (ScenarioFile, "scenario-keys"),
    ],
)
def test_every_key_is_explained(section, page):
    wanted = set(keys(section)) - {"until"}  # of every fault, and told above their table
    assert len(wanted) > 5
    assert missing(wanted, explained(text_of(f"reference/{page}"))) == []


def explained(page):
    """What has a section or a row with a meaning, or a bare row and words on another page."""
    rows = re.findall(r"^\| (?:↳+ )?(`\w+`).*\| (.*) \|$", page, re.MULTILINE)
    bare = {name for name, meaning in rows if not meaning}
    prose = inline_code("\n".join(map(generate.written, PAGES.values())))
    untold = {f"`{name}`" for name in missing((name.strip("`") for name in bare), prose)}
    names = {name for name, _ in rows} | set(re.findall(r"^## (`\w+`)", page, re.MULTILINE))
    return " ".join(names - untold)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_generated_tables_are_up_to_date(page):
    assert generate.refreshed(PAGES[page]) == PAGES[page], "run `make docs`"


def test_each_generated_table_stands_once():
    placed = re.findall(r"<!-- generated: (\S+) -->", "".join(PAGES.values()))
    assert sorted(placed) == sorted(generate.TABLES)


def test_a_new_key_alarm_or_metric_needs_no_edit_of_the_manual(monkeypatch):
    class Relief(Section):
        opens_after: Period = 90.0

    class File(Section):
        relief: Relief | None = None

    monkeypatch.setitem(EVENTS, "vented", Rule("It has vented", "critical", latches=True))
    monkeypatch.setitem(FIRST_STEPS, "vented", "Leave the building")
    monkeypatch.setitem(CATALOGUE, "exoguard_vents_total", (("valve",), "Openings."))
    assert "| `opens_after` | 90 s | A time, like `120 s`. |" in generate.keys(File)
    assert (
        "| `vented` | critical | [CriticalAlarm](#criticalalarm) "
        "| It has vented. Stays until it is reset | Leave"
    ) in generate.refreshed(text_of("runbook"))
    assert "| `exoguard_vents_total` | `valve` | Openings. |" in generate.refreshed(
        text_of("reference/status")
    )


def test_every_fault_has_its_effect():
    page = text_of("reference/scenario-keys")
    assert [n for n in FAULTS if not re.search(rf"^\| `{n}` .*\| \w.+ \|$", page, re.M)] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_s_flags_are_all_on_one_page_that_names_it(name):
    wanted = [f"exoguard {name}", *COMMANDS[name]]
    pages = [text for text in list(PAGES.values())[1:] if not missing(wanted[:1], text)]
    assert min((missing(wanted, text) for text in pages), key=len, default=wanted) == []


def test_every_command_and_flag_that_the_manual_shows_exists():
    text = "\n".join(PAGES.values()).replace("\\\n", " ")
    shown = re.findall(r"(?:`|^|\$ |sudo )exoguard ([a-z]+)([^`\n]*)", text, re.MULTILINE)
    shown = [(name, rest) for name, rest in shown if name in COMMANDS or "--" in rest]
    assert len(shown) > len(COMMANDS)
    for name, rest in shown:
        assert set(re.findall(r"--[a-z-]+", rest)) - {"--help"} <= COMMANDS[name], name + rest


def test_every_status_field_is_documented():
    fields = (field.name for field in dataclasses.fields(Status))
    assert missing(fields, explained(text_of("reference/status"))) == []


def anchors(text):
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading_that_exist(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        if not target.exists() or (anchor and anchor not in anchors(target.read_text("utf-8"))):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    assert [page.name for page in pages if f"({page.relative_to(ROOT)}" not in PAGES[readme]] == []


def test_every_page_and_heading_that_the_product_names_exists():
    named = set()
    for folder in ("supervisor", "policies", "plant_sim", "deploy"):
        for path in (ROOT / folder).rglob("*"):
            if path.suffix in (".py", ".yml", ".yaml", ".json", ".js", ".html", ".sh"):
                named |= set(re.findall(r"(docs/[\w/-]+\.md)#?([\w-]*)", path.read_text("utf-8")))
    assert len(named) > 20
    for file, anchor in named:
        assert anchor in anchors(PAGES[ROOT / file]) | {""}


def yaml_blocks(name):
    return re.findall(r"```yaml\n(.*?)```", text_of(name), re.DOTALL)


@pytest.mark.parametrize("name", ["reactor-file", "layers"])
def test_a_page_s_first_reactor_file_loads(name):
    assert parse_reactor(yaml_blocks(name)[0]).name == "r101"


@pytest.mark.parametrize("name", ["reactor-file", "gateways"])
def test_a_page_s_sections_load_as_part_of_a_reactor_file(name):
    whole = Document(yaml_blocks("reactor-file")[0], "reactor-file.md").data
    whole["sensors"]["TI-102"] = {"measures": "jacket_temperature", "unit": "degC"}
    blocks = [block for block in yaml_blocks(name) if "name: r101" not in block]
    assert blocks
    for block in blocks:
        document = Document(block, name)
        document.data = whole | document.data
        assert document.validate(Reactor) != Reactor.model_validate(whole)


def test_the_example_of_a_scenario_loads(tmp_path):
    faults = []
    for block in (block for block in yaml_blocks("drills") if block.startswith("reactor:")):
        (path := tmp_path / "mine.yaml").write_text(block)
        faults += [fault.fault for fault in load_scenario(str(path)).file.faults]
    assert faults[:3] == ["fouling", "spike", "blinking_tag"]


def test_the_examples_of_recipes_load():
    whole, steps, gas = (Document(block, "recipes.md") for block in yaml_blocks("recipes"))
    assert [*parse_reactor(yaml_blocks("recipes")[0]).recipes] == ["ester"]
    shared = {key: value for key, value in whole.data.items() if key != "recipes"}
    ester = whole.data["recipes"]["ester"]
    shared["vessel"] |= ester["vessel"] | {"temperature": "20 degC"}
    repeated = Reactor.model_validate(
        shared | steps.data | {"feeds": {"hydride": ester["feeds"]["dose"]}}
    )
    assert [stage.phase for stage in repeated.stages] == ["COOL", *["ADD", "STIR"] * 4]
    shared["sensors"]["FI-3"]["unit"] = "Nm^3/h"
    dosed = {"steps": [{"phase": "H2", "feed": "hydrogen"}]}
    assert Reactor.model_validate(shared | gas.data | dosed).feeds["hydrogen"].reference
