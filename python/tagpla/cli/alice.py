"""`tagpla alice`."""

import argparse
import contextlib
import itertools
import logging
import sys
from collections.abc import Iterator
from pathlib import Path

from ..checks import check_number, check_whole
from ..errors import InputError
from ..link.settings import PAPER_WARNING
from ..link.transfer import Piece, numbered_pieces, pieces_of
from ..radio.stations import AliceStation
from .link_options import add_link, open_station, summarize
from .output import say

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link(parser, "alice")
    add = parser.add_argument
    add("--payload", metavar="FILE", help="the data to send (default: standard input)")
    add("--frames", type=int, metavar="N", help="send N test frames, or at most N of --payload")
    add(
        "--gap",
        dest="gap_s",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="silence after each burst (default: 0)",
    )


def _pieces(args: argparse.Namespace, files: contextlib.ExitStack) -> Iterator[Piece]:
    frames = None if args.frames is None else check_whole("frames", args.frames, 1, 10**12)
    if args.payload is None and frames:
        return numbered_pieces(frames)
    if args.payload not in (None, "-"):
        try:
            file = files.enter_context(Path(args.payload).open("rb"))  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"cannot read --payload {args.payload!r}: {error.strerror}. Check the path."
            ) from None
        return itertools.islice(pieces_of(file.fileno()), frames)
    if sys.stdin is None:
        raise InputError("standard input is closed. Give --payload FILE or --frames N.")
    if sys.stdin.isatty():
        say("Each line that you type is sent. End with Ctrl-D.")
    return itertools.islice(pieces_of(sys.stdin.fileno()), frames)


def run(args: argparse.Namespace) -> None:
    check_number("gap_s", args.gap_s, 0, 10, "seconds")
    read = [("--payload", Path(args.payload))] if args.payload else []
    with contextlib.ExitStack() as files:
        pieces = _pieces(args, files)
        station = files.enter_context(open_station(args, "alice", read=read))
        sender = AliceStation(station, args.gap_s)
        if station.link.is_paper:
            _log.warning(PAPER_WARNING)
        sender.send(pieces)
    text = f"Alice sent {sender.alice.bursts_built()} bursts"
    if station.link.scheme == "tbcr":
        text += f", and Bob acknowledged {sender.alice.payloads_done()} payloads"
    summarize(station, f"{text}.")
