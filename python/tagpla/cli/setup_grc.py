"""`tagpla setup-grc`."""

import argparse

from ..installation.grc_setup import set_up_companion
from ..quoting import plain
from .output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove all that it has added")


def run(args: argparse.Namespace) -> None:
    for change in set_up_companion(args.undo):
        say(plain(change))
    say("If GNU Radio Companion is open, restart it.")
