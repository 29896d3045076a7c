"""`tagpla alice`."""

import argparse
import contextlib
import itertools
import logging
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..checks import check_whole
from ..errors import InputError
from ..flowgraphs.endpoints import AliceFlowgraph
from ..link.frame.settings import PAPER_WARNING
from ..link.frame.sweep import parse_sweep
from ..link.protocol.pieces import Piece, numbered_pieces, pieces_of, sweep_pieces
from .link_options import add_link, open_endpoint
from .meter import metered
from .options import add_option
from .output import say
from .summary import summarize

_log = logging.getLogger(__name__)

_SWEEP_FRAMES = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add_link(parser, "alice")
    add("--payload FILE", "the data to send (default: standard input)")
    add("--frames N", "send N test frames, or at most N of --payload", type=int)
    add(
        "--sweep FROM:TO:STEP",
        f"step the level, in dB up to 0, with --frames N (default: {_SWEEP_FRAMES}) at each step",
    )
    add("--gap SECONDS", "silence after each burst", 0.0)


def _pieces(args: argparse.Namespace, files: contextlib.ExitStack) -> Iterator[Piece]:
    frames = None if args.frames is None else check_whole("frames", args.frames, 1, 10**12)
    if args.sweep is not None:
        if args.payload is not None or args.schedule != 1:
            raise InputError("--sweep chooses each payload and tag. Drop --payload and --schedule.")
        return sweep_pieces(parse_sweep(args.sweep, frames or _SWEEP_FRAMES))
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
        end = "Ctrl-Z and Enter" if sys.platform == "win32" else "Ctrl-D"
        say(f"Each line that you type is sent. End with {end}.")
    return itertools.islice(pieces_of(sys.stdin.fileno()), frames)


def _tally(sender: AliceFlowgraph) -> str:
    return (
        f"{sender.alice.bursts_built()} bursts sent, {sender.alice.payloads_done()} payloads done"
    )


def run(args: argparse.Namespace) -> None:
    read = [("--payload", Path(args.payload))] if args.payload else []
    with contextlib.ExitStack() as files:
        pieces, args.is_sweep = _pieces(args, files), args.sweep is not None
        endpoint = files.enter_context(open_endpoint(args, "alice", read=read))
        sender = AliceFlowgraph(endpoint)
        if endpoint.link.is_paper:
            _log.warning(PAPER_WARNING)
        is_typed = args.payload in (None, "-") and not (args.frames or args.is_sweep)
        with metered(sender, partial(_tally, sender), not (is_typed and sys.stdin.isatty())):
            sender.send(pieces)
    text = f"Alice sent {sender.alice.bursts_built()} bursts"
    if endpoint.link.scheme == "tbcr" and not args.is_sweep:
        text += f", and Bob acknowledged {sender.alice.payloads_done()} payloads"
    summarize(f"{text}.", endpoint.radio.losses, sender.diagnosis())
