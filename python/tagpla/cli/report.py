"""`tagpla report`."""

import argparse
import contextlib
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..checks import check_number
from ..errors import InputError
from ..files import expand_path, read_text
from ..flowgraphs.endpoints import BobFlowgraph, Endpoint
from ..keys.ring import load_keys
from ..keys.state import IN_MEMORY
from ..quoting import plain
from ..radio.file import FileRadio
from ..radio.interface import RadioOptions
from ..study.report import Line, alices_lines, model_of, parse_lines, tabulate
from ..study.report_files import draw, write_table
from ..study.sweep_report import is_sweep, tabulate_sweep
from .file_checks import check_writable, refuse_overwriting
from .link_options import add_frame_options, add_rates, link_from, verdict_line
from .options import add_option
from .output import say

_MOST_BYTES = 1 << 30


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    text = "lines from `bob --json`, or with --key an SCA recording"
    parser.add_argument("input", metavar="FILE", type=expand_path, help=text)
    add("--output NAME", "write NAME.png and NAME.csv", "report", type=expand_path)
    add("--step DB", "the width of a bin of SNR", 1.0)
    add("--key FILE", "a key or key ring; the options below then apply too")
    add_rates(parser)
    add_frame_options(parser, "bob")
    parser.set_defaults(scheme="sca")


def _from_recording(args: argparse.Namespace) -> list[Line]:
    key, link, lines = load_keys(args.key), link_from(args), list[Line]()
    options = RadioOptions(args.sample_rate_hz, sample_format=args.format)
    with contextlib.closing(FileRadio(args.input, options, transmit=False)) as radio:
        bob = BobFlowgraph(
            Endpoint(key, replace(link, sample_rate_hz=radio.rate_hz), radio, IN_MEMORY)
        )
        bob.listen(lambda verdict: lines.append(verdict_line(verdict, link)))
    return lines


def run(args: argparse.Namespace) -> None:
    step_db = check_number("step_db", args.step_db, 0.1, 20, "dB")
    stem = args.output.removesuffix(".png").removesuffix(".csv")
    figure, table = Path(f"{stem}.png"), Path(f"{stem}.csv")
    written = [("--output", figure), ("--output", table)]
    check_writable(written)
    refuse_overwriting(written, [("FILE", Path(args.input))])
    if args.key:
        every = _from_recording(args)
    else:
        text = read_text(Path(args.input), "file of verdicts", _MOST_BYTES)
        every = list(parse_lines(text, args.input))
    lines = alices_lines(every)
    model = model_of(lines) if lines else None
    rows = []
    if model:
        rows = tabulate_sweep(every, model) if is_sweep(lines) else tabulate(lines, model, step_db)
    if model is None or not rows:
        raise InputError(
            f"{args.input!r} has none of Alice's frames. Give it lines from "
            "`tagpla bob --json`, or an SCA recording with its --key and settings."
        )
    write_table(rows, model, table)
    draw(rows, model, figure)
    sent, accepted = (sum(getattr(r.measured, n) for r in rows) for n in ("trials", "accepted"))
    missed = sum(row.missed for row in rows)
    say(plain(f"Of {sent} frames, {accepted} accepted and {missed} missed. See {figure}, {table}."))
