"""`tagpla demo`."""

import argparse
import os
import sys

from ..checks import check_whole
from ..errors import Fault, InputError
from ..host.companion import run_example
from ..params import Conditions, check_seed
from ..radio.recordings import open_recording
from ..study import demo
from ..study.demo_link import AIR, link_rows
from .output import Table, format_probability

_SENDERS = {"alice": "Alice", "wrong-key": "wrong key", "random": "forger", "file": "your file"}
_COLUMNS = {"profile": "<8", "scheme": "<6", "sender": "<9", "accepted": ">14"}
_COLUMNS |= {"rate": ">7", "theory": ">7"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--gui", action="store_true", help="open the live view instead")
    add("--impostor", metavar="FILE", help="an IQ recording to send in place of Alice's frames")
    add("--format", metavar="F", help="its sample format, where its name does not say")
    add("--snr", dest="snr_db", type=float, default=15, metavar="DB", help="at Bob (default: 15)")
    add("--frames", type=int, default=20_000, metavar="N", help="for each row (default: 20000)")
    add("--seed", type=int, default=1, metavar="S", help="default: 1")


def run(args: argparse.Namespace) -> None:
    if args.gui:
        _show_live_view()
        return
    conditions = Conditions(args.snr_db)
    frames = check_whole("frames", args.frames, 1, 200_000)
    check_seed(args.seed)
    impostor = None
    if args.impostor is not None:
        impostor = demo.impostor_samples(open_recording(args.impostor, args.format), frames)

    print(
        f"GNU Radio flowgraphs over simulated Rayleigh fading: {conditions.snr_db:g} dB at Bob, "
        f"{conditions.alice_snr_db:g} dB at TBCR's Alice.\n"
        "False-accept target: 1e-6 for hardened, 1e-2 for paper. The forger sends random BPSK.\n"
    )
    table = Table(_COLUMNS)
    for row in demo.rows(conditions, frames, args.seed, impostor):
        table.add(
            row.profile,
            row.scheme.upper(),
            _SENDERS[row.sender],
            f"{row.measured.accepted} of {row.measured.trials}",
            format_probability(row.measured.rate),
            "-" if row.expected is None else format_probability(row.expected),
        )
    print("\nOnly `hardened` holds a forger to the target. Use `paper` to study the paper.")
    _show_link()


def _show_live_view() -> None:
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise InputError("--gui needs a display. Drop it, or connect with `ssh -X`.")
    if status := run_example("live_view"):
        raise Fault(f"the live view ended with status {status}. See `tagpla doctor`.")


def _show_link() -> None:
    print(
        f"\nBursts over a simulated radio link: {AIR.snr_db:g} dB, {AIR.cfo_hz / 1e3:g} kHz off "
        f"frequency, {AIR.clock_ppm:g} ppm of clock error.\n"
    )
    table = Table({"scheme": "<6", "sender": "<9", "verdict": "<8", "p-value": ">8", "data": ""})
    for scheme, sender, verdict in link_rows():
        p_value = "-" if verdict.p_value is None else f"{verdict.p_value:.1e}"
        data = "-" if verdict.payload is None else verdict.payload.decode()
        table.add(scheme.upper(), sender, verdict.verdict, p_value, data)
