"""`tagpla keygen`."""

import argparse

from ..core.keys import Key
from ..files import expand_path
from ..keys.key_file import save_key
from .output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        type=expand_path,
        help="a new file, which only you will be able to read",
    )


def run(args: argparse.Namespace) -> None:
    save_key(Key.generate(), args.file)
    say(f"Wrote {args.file!r}. Give a copy to the other end by a way that you trust.")
