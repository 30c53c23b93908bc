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

from supervisor import Status
from supervisor.cli.main import build_app
from supervisor.config import Reactor, parse_reactor
from supervisor.config.document import Document
from supervisor.config.equipment import Tube, Vessel
from supervisor.config.gateway import Gateway
from supervisor.config.sensors import Sensor

ROOT = Path(__file__).parents[1]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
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
            yield field.alias or name
            if name not in ("sensors", "gateway"):  # they have pages of their own
                yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


@pytest.mark.parametrize(
    ("wanted", "pages"),
    [
        (set(keys(Reactor)), ["reactor-file"]),
        (set(keys(Tube)) - set(keys(Vessel)), ["tubular"]),
        (set(keys(Sensor)), ["signals", "analyser"]),
        (set(keys(Gateway)), ["gateways"]),
    ],
    ids=["reactor", "tube", "sensor", "gateway"],
)
def test_every_key_of_the_reactor_file_is_explained_on_its_page(wanted, pages):
    assert len(wanted) > 5
    assert missing(wanted, inline_code(text_of(*pages))) == []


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
    assert missing(fields, inline_code(text_of("architecture"))) == []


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
    assert [page.name for page in pages if f"docs/{page.name}" not in PAGES[readme]] == []


def yaml_blocks(name):
    return re.findall(r"```yaml\n(.*?)```", text_of(name), re.DOTALL)


@pytest.mark.parametrize("name", ["reactor-file", "model-free"])
def test_a_page_s_first_reactor_file_loads(name):
    assert parse_reactor(yaml_blocks(name)[0]).name == "r101"


@pytest.mark.parametrize("name", ["signals", "analyser", "gateways"])
def test_a_page_s_sections_load_as_part_of_a_reactor_file(name):
    whole = Document(yaml_blocks("reactor-file")[0], "reactor-file.md").data
    whole["sensors"]["TI-102"] = {"measures": "jacket_temperature", "unit": "degC"}
    assert yaml_blocks(name)
    for block in yaml_blocks(name):
        document = Document(block, name)
        document.data = whole | document.data
        assert document.validate(Reactor) != Reactor.model_validate(whole)
