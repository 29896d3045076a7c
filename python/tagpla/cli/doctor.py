"""`tagpla doctor`."""

import argparse
from dataclasses import asdict
from functools import partial

from ..installation.checks import findings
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


def run(args: argparse.Namespace) -> None:
    options = {"rate_hz": args.rate_hz, "freq_hz": args.freq_hz} | front_end_from(args)
    for finding in findings(args.radio, options):
        if args.json:
            print_json({"version": 1} | asdict(finding))
            continue
        print(f"{finding.status:8} {plain(finding.detail)}", flush=True)
        if finding.cure:
            print(f"{'':8} {plain(finding.cure)}")
