"""`tagpla setup-grc`."""

import argparse

from ..installation.companion import link_into_companion
from ..quoting import plain
from .output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove the links again")


def run(args: argparse.Namespace) -> None:
    folders = " and ".join(map(str, link_into_companion(args.undo)))
    done = (
        "Removed the blocks and the module from"
        if args.undo
        else "Put the blocks and the module in"
    )
    say(plain(f"{done} {folders}. Restart GNU Radio Companion."))
