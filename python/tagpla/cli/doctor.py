"""`tagpla doctor`."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import asdict

from ..errors import Fault, InputError
from ..host.checkup import OK, PROBLEM, Finding, findings
from .output import plain, print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--radio", help="also listen to this radio for a moment; no other is touched")
    add("--freq", dest="freq_hz", type=float, metavar="HZ")
    add("--rate", dest="rate_hz", type=float, metavar="HZ")
    add("--gain", dest="gain_db", type=float, metavar="DB")
    add("--json", action="store_true", help="print one JSON object for each finding")


def _radio(args: argparse.Namespace) -> Finding:
    # Only now, since these need the GNU Radio that has just been checked.
    from ..link.symptoms import is_clipped
    from ..radio.interface import RadioOptions
    from ..radio.sampling import sample

    try:
        samples, rate_hz = sample(
            args.radio, RadioOptions(args.rate_hz, args.freq_hz, args.gain_db)
        )
    except (InputError, Fault) as error:
        return Finding(PROBLEM, "radio", str(error))
    if not len(samples) or not samples.std() > 0:
        return Finding(PROBLEM, "radio", "it gave no samples, or only silence", "Check its cable")
    level = f"{rate_hz:.10g} S/s, at {20 * math.log10(samples.std()):.0f} dB of full scale"
    if is_clipped(samples):
        return Finding(PROBLEM, "radio", f"it clips: {level}", "Lower --gain, or add attenuation")
    return Finding(OK, "radio", f"it gives {level}")


def _all_findings(args: argparse.Namespace) -> Iterator[Finding]:
    has_gnu_radio = False
    for finding in findings():
        has_gnu_radio |= finding.check == "gnuradio"
        yield finding
    if args.radio and has_gnu_radio:
        yield _radio(args)


def run(args: argparse.Namespace) -> None:
    for finding in _all_findings(args):
        if args.json:
            print_json({"version": 1} | asdict(finding))
            continue
        print(f"{finding.status:8} {plain(finding.detail)}", flush=True)
        if finding.cure:
            print(f"{'':8} {plain(finding.cure)}")
