"""`tagpla doctor`."""

import argparse
import math
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial

from ..errors import Fault, InputError
from ..installation.checks import OK, PROBLEM, Finding, findings
from ..quoting import plain
from .options import add_front_end, add_option, front_end_from
from .output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--radio RADIO", "also listen to this radio for a moment; no other is touched")
    add("--freq HZ", "its centre frequency")
    add("--rate HZ", "its sample rate")
    add_front_end(parser, transmits=False)
    add("--json", "print one JSON object for each finding")


def _radio(args: argparse.Namespace) -> Finding:
    # Only now, since these need the GNU Radio that has just been checked.
    from ..flowgraphs.self_test import sample
    from ..flowgraphs.symptoms import is_clipped
    from ..radio.interface import RadioOptions

    try:
        samples, radio = sample(
            args.radio, RadioOptions(args.rate_hz, args.freq_hz, **front_end_from(args))
        )
    except (InputError, Fault) as error:
        return Finding(PROBLEM, "radio", str(error))
    if not len(samples) or not samples.std() > 0:
        return Finding(PROBLEM, "radio", "it gave no samples, or only silence", "Check its cable")
    level = f"{radio.rate_hz:.10g} S/s, at {20 * math.log10(samples.std()):.0f} dB of full scale"
    level = ". ".join([level, *radio.settings])
    if is_clipped(samples):
        return Finding(
            PROBLEM, "radio", f"it clips: {level}", "Lower --rx-gain, or add attenuation"
        )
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
