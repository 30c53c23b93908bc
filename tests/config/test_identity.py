"""A file's hash, revision and approver."""

import hashlib

import pytest

from supervisor.config import InputError, load_reactor, parse_reactor
from supervisor.config.identity import file_hash
from supervisor.config.text import read_text
from supervisor.edge.reactor_file import ReactorFile, decides_alike
from supervisor.offline.fit.rewrite import ReactorText
from supervisor.offline.learn.study import Study
from tests.support import R101, multipurpose

APPROVAL = "revision: 1.10  # of the batch sheet\napproved_by: Process safety\n"
FILES = pytest.mark.parametrize("text", [R101.read_text(), multipurpose.FILE], ids=["one", "many"])


def test_the_hash_is_that_of_the_texts_whatever_their_line_ends(tmp_path):
    text, recipe = R101.read_text() + "recipes: {a: a.yaml}\n", "control: {margin: 4 K}\n"
    (path := tmp_path / "r101.yaml").write_text(text, newline="\r\n")
    (tmp_path / "a.yaml").write_text(recipe)
    expected = hashlib.sha256(f"{text}\0{recipe}".encode()).hexdigest()
    assert file_hash(read_text(path), load_reactor(path)) == expected
    assert ReactorFile.load(path).digest == expected
    assert ReactorFile.load(R101).digest == hashlib.sha256(R101.read_bytes()).hexdigest()


@FILES
def test_a_revision_stays_text_and_changes_no_decision(text):
    approved = parse_reactor(APPROVAL + text)
    assert (approved.revision, approved.approved_by) == ("1.10", "Process safety")
    assert decides_alike(parse_reactor(text), approved)


def test_a_recipe_has_no_revision_of_its_own():
    with pytest.raises(InputError, match="revision: belongs to the vessel"):
        parse_reactor(R101.read_text() + "recipes: {a: {revision: 2}}\n")


@FILES
def test_a_learnt_or_fitted_file_is_not_approved(text):
    learning = Study(APPROVAL + text, "r.yaml").reactor
    assert (learning.revision, learning.approved_by) == (None, None)
    for approved in (APPROVAL + text, text + APPROVAL, text + "revision:\napproved_by: >-\n  QA\n"):
        assert ReactorText(approved).edited({}, ["a.csv"]).partition("\n")[2] == text
