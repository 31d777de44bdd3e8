import sys

import pytest

from fe_driver.cli import main


@pytest.fixture
def command(capsys, monkeypatch):
    """The command line in this process: its exit status, output and messages."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["fe-driver", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    monkeypatch.setattr("fe_driver.cli.campaign._end_on_termination", lambda: None)
    return run
