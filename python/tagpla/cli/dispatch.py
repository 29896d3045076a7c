"""Finds the subcommand, and turns its errors into one line and an exit status."""

import argparse
import gc
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from ..errors import Fault, InputError, ParameterError
from .output import plain, say

_COMMANDS = {
    "demo": "watch both schemes accept Alice and refuse impostors",
    "keygen": "make a key file",
    "ring": "keep the keys of many senders, for one Bob",
    "alice": "send authenticated data over a radio",
    "bob": "receive over a radio, and say who sent each frame",
    "report": "turn Bob's verdicts into a figure and a table",
    "eve": "attack a recording of your own link, with no key",
    "attacks": "measure every attack against the link, in simulation",
    "simulate": "measure how often Bob accepts a sender, by Monte Carlo",
    "theory": "thresholds and detection probabilities, from closed forms",
    "plan": "the length and tag power that reach a detection rate",
    "figures": "redraw the results of the paper",
    "bench": "measure speed and delay on this machine, against baselines",
    "doctor": "find what is wrong with this installation",
    "setup-grc": "make GNU Radio Companion see a module that pip installed",
}
_BAD_INPUT, _FAULT, _INTERRUPTED = 2, 1, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def flag_for(self, parameter: str) -> str:
        flags = {a.dest: a.option_strings[-1] for a in self._actions if a.option_strings}
        return flags.get(parameter, parameter)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A block's error is raised by its flowgraph too, and is printed from there.
        if record.levelno == logging.WARNING:
            say(f"tagpla: warning: {plain(record.getMessage())}")


def _choose_command(arguments: Sequence[str]) -> str:
    listing = "\n".join(f"  {name:11}{summary}" for name, summary in _COMMANDS.items())
    parser = _Parser(
        prog="tagpla",
        description="Tag-based physical-layer authentication.",
        epilog=f"commands:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "command", choices=_COMMANDS, metavar="COMMAND", help="each has its own --help"
    )
    return str(parser.parse_args(arguments[:1]).command)


def _load(name: str) -> ModuleType:
    # Importing makes many objects and little garbage, so collecting it only takes time.
    gc.disable()
    try:
        return importlib.import_module(f".{name.replace('-', '_')}", __package__)
    finally:
        gc.enable()


def _run(arguments: Sequence[str]) -> None:
    name = _choose_command(arguments)
    command = _load(name)
    # An abbreviation that works today could clash with a flag that is added later.
    parser = _Parser(prog=f"tagpla {name}", description=_COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    try:
        command.run(parser.parse_args(arguments[1:]))
    except ParameterError as error:
        raise ParameterError(parser.flag_for(error.parameter), error.complaint) from None
    sys.stdout.flush()


def _abandon_standard_output() -> None:
    """Python flushes it again on exit, and would complain a second time."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    # GNU Radio logs to standard output unless told otherwise, and that is kept for results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    logger, handler = logging.getLogger(__name__.rsplit(".", 2)[0]), _Warnings()
    logger.addHandler(handler)
    try:
        _run(sys.argv[1:] if arguments is None else arguments)
    except (InputError, Fault) as error:
        say(f"tagpla: {plain(str(error))}")
        return _BAD_INPUT if isinstance(error, InputError) else _FAULT
    except ImportError as error:
        say(f"tagpla: cannot load a library: {plain(str(error))}. See `tagpla doctor`.")
        return _FAULT
    except BrokenPipeError:
        _abandon_standard_output()
        say("tagpla: stopped, because the program that read the output closed it")
        return _FAULT
    except OSError as error:
        _abandon_standard_output()
        say(f"tagpla: stopped by the system: {plain(str(error))}")
        return _FAULT
    except KeyboardInterrupt:
        say("tagpla: interrupted")
        return _INTERRUPTED
    finally:
        logger.removeHandler(handler)
    return 0
