"""The manual names every file key, command, flag and status field, and its links lead somewhere."""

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

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
CODE = " ".join(re.findall(r"```.*?```|`[^`\n]+`", MANUAL, re.DOTALL))


def missing(words):
    return sorted(
        w for w in set(words) if not re.search(rf"(?<![\w-]){re.escape(w)}(?![\w-])", CODE)
    )


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield field.alias or name
            yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


def test_every_key_of_the_reactor_file_is_documented():
    found = list(keys(Reactor))
    assert "activation_energy" in found
    assert missing(found) == []


def test_every_command_and_flag_is_documented():
    commands = typer.main.get_command(build_app()).commands
    flags = [o for c in commands.values() for p in c.params for o in p.opts if o.startswith("--")]
    assert "--broker" in flags
    assert missing([*(f"exoguard {name}" for name in commands), *flags]) == []


def test_every_status_field_is_documented():
    assert missing(field.name for field in dataclasses.fields(Status)) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_example_reactor_file_loads():
    page = (ROOT / "docs" / "reactor-file.md").read_text(encoding="utf-8")
    assert parse_reactor(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]).name == "r101"
