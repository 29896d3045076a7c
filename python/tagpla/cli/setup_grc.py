"""`tagpla setup-grc`."""

import argparse

from ..host.companion import link_into_companion
from .output import plain, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--undo", action="store_true", help="remove the links again")


def run(args: argparse.Namespace) -> None:
    folders = " and ".join(map(str, link_into_companion(args.undo)))
    done = "Removed the links from" if args.undo else "Linked the blocks and the module into"
    say(plain(f"{done} {folders}. Restart GNU Radio Companion."))
