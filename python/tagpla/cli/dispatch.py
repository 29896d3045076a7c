"""Finds the subcommand, and turns its errors into one line and an exit status."""

import argparse
import contextlib
import gc
import importlib
import io
import logging
import os
import re
import sys
import time
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from .. import __version__
from ..errors import Fault, InputError, ParameterError, Stalled
from ..quoting import plain
from .catalogue import EXAMPLES, SUMMARIES
from .output import say

_BAD_INPUT, _FAULT, _INTERRUPTED = 2, 1, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        if example := EXAMPLES.get(options["prog"].removeprefix("tagpla ")):
            options["epilog"] = f"example:\n  {options['prog']} {example}"
        options["formatter_class"] = argparse.RawDescriptionHelpFormatter
        super().__init__(*arguments, **options)
        # As from Python 3.14, a value such as -1e5 or -30:0:3 is not taken for a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def flag_for(self, parameter: str) -> str:
        for action in self._actions:
            if action.dest == parameter and action.option_strings:
                return action.option_strings[-1]
            for inner in action.choices.values() if isinstance(action.choices, dict) else []:
                if isinstance(inner, _Parser) and inner.flag_for(parameter) != parameter:
                    return inner.flag_for(parameter)
        return parameter


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A block's error is raised by its flowgraph too, and is printed from there.
        if record.levelno == logging.WARNING:
            say(f"tagpla: warning: {plain(record.getMessage())}")


def _choose_command(arguments: Sequence[str]) -> str:
    listing = "\n".join(f"  {name:11}{summary}" for name, summary in SUMMARIES.items())
    parser = _Parser(
        prog="tagpla",
        description="Tag-based physical-layer authentication.",
        epilog=f"commands:\n{listing}",
    )
    parser.add_argument("--version", action="version", version=f"tagpla {__version__}")
    parser.add_argument(
        "command",
        choices=SUMMARIES,
        type=str.lower,
        metavar="COMMAND",
        help="each has its own --help",
    )
    return str(parser.parse_args(arguments[:1]).command)


def _load(name: str) -> ModuleType:
    # Importing makes many objects and little garbage, so collecting it only takes time.
    gc.disable()
    try:
        return importlib.import_module(f".{name.replace('-', '_')}", __package__)
    finally:
        gc.enable()


def _run(arguments: Sequence[str]) -> int:
    name, started_s = _choose_command(arguments), time.time()
    command = _load(name)
    # An abbreviation that works today could clash with a flag that is added later.
    parser = _Parser(prog=f"tagpla {name}", description=SUMMARIES[name], allow_abbrev=False)
    command.add_arguments(parser)
    parser.set_defaults(started_s=started_s)
    try:
        status = command.run(parser.parse_args(arguments[1:]))
    except ParameterError as error:
        raise ParameterError(parser.flag_for(error.parameter), error.complaint) from None
    sys.stdout.flush()
    return status or 0


def _abandon_standard_output() -> None:
    """Python flushes it again on exit, and would complain or wait a second time."""
    with contextlib.suppress(OSError, ValueError, AttributeError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _prepare_streams() -> None:
    """Any name can be printed, whatever the terminal's encoding, and even with no output at all."""
    if sys.stdout is None:
        sys.stdout = open(os.devnull, "w")  # noqa: PTH123, SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    # GNU Radio logs to standard output unless told otherwise, and that is kept for results.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    logger, handler = logging.getLogger(__name__.rsplit(".", 2)[0]), _Warnings()
    logger.addHandler(handler)
    try:
        _prepare_streams()
        return _run(sys.argv[1:] if arguments is None else arguments)
    except Stalled as error:
        say(f"tagpla: {error}")
        os._exit(_FAULT)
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
    except MemoryError:
        say("tagpla: out of memory. Give it more, or a smaller job.")
        return _FAULT
    except KeyboardInterrupt:
        _abandon_standard_output()
        say("tagpla: interrupted")
        return _INTERRUPTED
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        what = plain(f"{type(error).__name__}: {error}")
        say(f"tagpla: unexpected {what}. To report it, run again with PYTHONDEVMODE=1.")
        return _FAULT
    finally:
        logger.removeHandler(handler)
