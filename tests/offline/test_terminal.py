"""What the commands look like, and that they find a wrong --out before they work."""

import pytest

from supervisor.cli.terminal import wrapped
from supervisor.offline.columns import aligned
from tests.support import R101


def test_prose_breaks_between_words_under_its_own_start():
    assert wrapped("  Peak   far above the set-point", 22).split("\n") == [
        "  Peak   far above the",
        "         set-point",
    ]


def test_the_line_that_an_error_points_into_stays_whole():
    quoted = "    k: 1e-4 1/s +- 35% and more\n                           ^"
    assert wrapped(f"this is not a number at all\n{quoted}", 20).endswith(f"\nat all\n{quoted}")


def test_a_table_too_wide_gives_its_first_column_lines_of_their_own():
    rows = [("Key", "Guess", "Unit"), ("activation_energy", "87", "kJ/mol")]
    assert list(aligned(rows, 32))[1] == "activation_energy  87     kJ/mol"
    assert list(aligned(rows, 31)) == [
        *("Key", "    Guess  Unit"),
        *("activation_energy", "    87     kJ/mol"),
    ]


def test_the_list_of_commands_cuts_no_description_short(exoguard):
    commands = exoguard("--help")[1].partition("Commands:")[2]
    assert "drill" in commands
    assert "..." not in commands


@pytest.mark.parametrize(
    "command", [("check", R101), ("fit", R101, "absent.csv"), ("drill", "harmless"), ("demo",)]
)
def test_a_file_in_place_of_the_folder_is_refused_at_once(exoguard, tmp_path, command):
    (tmp_path / "notes").write_text("mine")
    refusal = "notes: is a file, where a folder is needed\n"
    assert exoguard(*command, "--out", "notes/results") == (2, refusal)
