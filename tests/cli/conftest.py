import pytest

from colorot._cli import main


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run():
    """Run a command line in this process, and return its exit status."""

    def run_command(command):
        try:
            return main(command.split())
        except SystemExit as stop:
            return stop.code

    return run_command
