"""`tagpla overlay`."""

import argparse
import contextlib
from pathlib import Path

from ...errors import InputError
from ...files import STANDARD_STREAM
from ...overlay.payload_file import PayloadFeed
from . import tag, verify
from .arguments import add_arguments, check_host_options
from .radios import check_flags, path_in

__all__ = ["add_arguments", "run"]


def run(args: argparse.Namespace) -> int:
    check_host_options(args)
    check_flags(args)
    with contextlib.ExitStack() as files:
        payloads = None
        if args.payloads is not None:
            if Path(args.payloads) == path_in(args.recording) == STANDARD_STREAM:
                raise InputError("IN and --payloads both want standard input. Give one a FIFO.")
            payloads = files.enter_context(contextlib.closing(PayloadFeed(Path(args.payloads))))
        action = tag.run if args.action == "tag" else verify.run
        return action(args, payloads, files)
