"""Running a command in the test's own process, which is quick."""

import shlex

import pytest
from gnuradio.tagpla.cli import main


def output_of(capsys, command):
    assert main(command.split()) == 0
    return capsys.readouterr().out


def refusal_of(capsys, command):
    """The one line that a mistake gets, with status 2 and no results."""
    assert main(command.split()) == 2
    captured = capsys.readouterr()
    assert captured.out == "" and captured.err[:-1].isprintable()
    return captured.err


@pytest.fixture
def run(key_file, tmp_path, monkeypatch, capfd):
    """Runs "alice ..." or "bob ..." for SCA with the shared key; gives output and errors."""
    monkeypatch.chdir(tmp_path)

    def run_command(command, status=0):
        role, *arguments = shlex.split(command)
        result = main([role, "--scheme", "sca", "--key", key_file, *arguments])
        captured = capfd.readouterr()
        assert result == status, captured.err
        return captured

    return run_command
