"""`tagpla bench`."""

import argparse
from functools import partial
from typing import Any

from ..bench.catalogue import DELAYS, SPEEDS, measure_delay, measure_speed
from ..checks import check_whole
from ..errors import InputError
from .options import add_option
from .output import Table, print_json

_NAMES = f"{', '.join(SPEEDS)}; or with --delays {', '.join(DELAYS)}"
_QUICK_SIZE, _QUICK_RUNS, _RUNS = 0.05, 1, 5
_SPEED_COLUMNS = {"case": "<21", "MS/s": ">6", "baseline": ">8", "ratio": ">5", "spread": "<12"}
_SPEED_COLUMNS |= {"target": ">6", "against": ""}
_DELAY_COLUMNS = {"case": "<10", "median, ms": ">10", "99 %, ms": ">8", "target, ms": ">10"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    parser.add_argument(
        "cases", nargs="*", metavar="CASE", type=str.lower, help=f"{_NAMES} (default: all)"
    )
    add("--delays", "measure waiting times instead of speeds")
    add("--runs N", f"turns for each speed (default: {_RUNS})", type=int)
    add("--quick", "a twentieth of the work, once: too short to judge by")
    add("--json", "print one JSON object for each case")


def _speed_cells(name: str, result: dict[str, Any]) -> list[str]:
    against = SPEEDS[name].baseline
    if "peak_mb" in result:
        against += f"; {result['peak_mb']:.0f} MB"
    if "baseline_peak_mb" in result:
        against += f" against {result['baseline_peak_mb']:.0f}"
    rates = (f"{result[rate] / 1e6:.1f}" for rate in ("samples_per_s", "baseline_samples_per_s"))
    spread = "{ratio_low:.2f} to {ratio_high:.2f}".format(**result)
    target = "-" if result["target"] is None else f"{result['target']:.2f}"
    return [*rates, f"{result['ratio']:.2f}", spread, target, against]


def run(args: argparse.Namespace) -> None:
    known = DELAYS if args.delays else SPEEDS
    names = args.cases or list(known)
    if not known.keys() >= set(names):
        raise InputError(f"a case must be one of {_NAMES}")
    size, runs = (_QUICK_SIZE, _QUICK_RUNS) if args.quick else (1, _RUNS)
    if args.runs is not None:
        if args.delays:
            raise InputError("--runs is for speeds; each delay has its own count. Leave it out.")
        runs = check_whole("runs", args.runs, 1, 1000)
    table = None if args.json else Table(_DELAY_COLUMNS if args.delays else _SPEED_COLUMNS)
    for name in names:
        result = measure_delay(name, size) if args.delays else measure_speed(name, size, runs)
        if table is None:
            print_json({"version": 1, "case": name} | result)
        elif args.delays:
            table.add(name, *(f"{value:.1f}" for value in result.values()))
        else:
            table.add(name, *_speed_cells(name, result))
