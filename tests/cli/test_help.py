"""What every command's options and help have in common."""

import argparse
import importlib
import shlex

import pytest
from gnuradio.tagpla.cli import main
from gnuradio.tagpla.cli.catalogue import EXAMPLES
from gnuradio.tagpla.cli.options import hertz

from support.in_process import output_of


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_explains_each_option_and_ends_with_an_example_that_parses(
    command, capsys, monkeypatch
):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    example = capsys.readouterr().out.splitlines()[-1].strip()
    assert example.startswith(f"tagpla {command} ")
    module = importlib.import_module(f"gnuradio.tagpla.cli.{command.split()[0].replace('-', '_')}")
    monkeypatch.setattr(module, "run", lambda args: None)
    helps, add = [], argparse._ActionsContainer.add_argument
    monkeypatch.setattr(
        argparse._ActionsContainer,
        "add_argument",
        lambda self, *flags, **more: helps.append(more.get("help")) or add(self, *flags, **more),
    )
    assert main(shlex.split(example)[1:]) == 0
    # The one with none is --version.
    assert sum(not text or text.startswith(("default", " (")) for text in helps) == 1


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("915M", 915e6),
        ("2.4GHz", 2.4e9),
        ("500k", 5e5),
        ("-1.5 kHz", -1500),
        ("2e6", 2e6),
        ("2 MS/s", 2e6),
    ],
)
def test_si_suffixes(text, value):
    assert hertz(text) == value


@pytest.mark.parametrize("text", ["", "M", "nan", "1,5M", "5T", "1..2"])
def test_what_is_no_frequency(text):
    with pytest.raises(argparse.ArgumentTypeError):
        hertz(text)


def test_choices_match_in_any_case(capsys):
    command = "theory --scheme TBCR --profile Paper --fading NONE --snr 5"
    assert output_of(capsys, command) == output_of(capsys, command.lower())
