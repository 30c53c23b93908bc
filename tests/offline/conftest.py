import sys

import pytest

from supervisor.cli.main import main


@pytest.fixture
def exoguard(monkeypatch, capsys, tmp_path):
    """Runs the command line in this process, in `tmp_path`. Gives exit code and all it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["exoguard", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, "".join(capsys.readouterr())

    return run
