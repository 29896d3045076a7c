"""`tagpla plan`."""

import argparse
from typing import Any

from ..core.schemes import SCHEMES
from ..params import MAX_LENGTH, PROFILES, Settings
from ..study.planning import shortest
from ..study.predictions import predict_costs
from ..study.trials import Experiment
from .model_options import add_channel, channel_title, conditions_from, link_fields
from .output import Table, format_probability, print_json, say

_COLUMNS = {"tag power": ">9", "length": ">6", "detection": ">9", "data rate": ">9"}
_COLUMNS |= {"bandwidth ratio": ">15"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--snr", dest="snr_db", type=float, required=True, metavar="DB", help="at Bob")
    add(
        "--detection",
        type=float,
        default=0.9,
        metavar="P",
        help="the share of Alice's frames to accept (default: %(default)s)",
    )
    add("--false-accept", type=float, metavar="E", help="default: 1e-6, or 1e-2 for paper")
    add("--profile", choices=PROFILES, default=Settings.profile, help="default: %(default)s")
    add("--scheme", choices=SCHEMES, default="sca", help="default: %(default)s")
    add(
        "--tag-power",
        type=float,
        nargs="+",
        default=[0.01, 0.03, 0.1, 0.3],
        metavar="P",
        help="the shares of the power to try (default: 0.01 0.03 0.1 0.3)",
    )
    add(
        "--data-symbols",
        type=int,
        default=1024,
        metavar="D",
        help="of data for each authentication (default: %(default)s)",
    )
    add_channel(parser)
    add("--json", action="store_true", help="print one JSON object for each tag power")


def _option(experiment: Experiment, args: argparse.Namespace) -> dict[str, Any]:
    chosen, rate = shortest(experiment, args.detection)
    costs = predict_costs(chosen, args.data_symbols)
    return link_fields(chosen) | {
        "detection": args.detection,
        "data_symbols": args.data_symbols,
        "reached": rate >= args.detection,
        "p_detect": rate,
        "data_rate": 1 / costs["airtime_ratio"],
        "bandwidth_ratio": costs["bandwidth_ratio"],
    }


def _print_table(options: list[dict[str, Any]]) -> None:
    table = Table(_COLUMNS)
    for option in options:
        table.add(
            f"{option['tag_power']:g}",
            option["length"] if option["reached"] else "none",
            format_probability(option["p_detect"]),
            *(
                f"{100 * option[name]:.1f} %" if option["reached"] else "-"
                for name in ("data_rate", "bandwidth_ratio")
            ),
        )


def run(args: argparse.Namespace) -> None:
    conditions = conditions_from(args, args.snr_db)
    experiments = [
        Experiment(
            args.scheme,
            Settings(args.profile, tag_power=power, false_accept=args.false_accept),
            conditions,
        )
        for power in args.tag_power
    ]
    options = [_option(experiment, args) for experiment in experiments]
    if args.json:
        for option in options:
            print_json(option)
    else:
        print(
            f"{args.scheme.upper()}, profile {args.profile}, {args.snr_db:g} dB, "
            f"{channel_title(experiments[0])}, detection {args.detection:g}, "
            f"{args.data_symbols} symbols of data"
        )
        _print_table(options)
    if not all(option["reached"] for option in options):
        say(
            f"Where no length reaches {args.detection:g}, the detection shown is at {MAX_LENGTH}. "
            "Raise the SNR or the tag power, or ask for less."
        )
