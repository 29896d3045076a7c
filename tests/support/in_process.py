"""Running a command in the test's own process, which is quick."""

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
