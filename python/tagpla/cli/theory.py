"""`tagpla theory`."""

import argparse

from ..errors import InputError
from ..study.predictions import for_bob, for_eve
from .model_options import add_model, experiments_from, model_fields, title
from .output import Table, format_probability, print_json

_HEADINGS = {
    "threshold": "threshold",
    "p_detect": "detection",
    "p_detect_over_keys": "averaged over keys",
    "equivocation_bits": "equivocation, bits",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--observer",
        choices=("bob", "eve"),
        default="bob",
        help="eve: the paper's listener, who looks for a tag without the key; --snr is then hers",
    )
    parser.add_argument(
        "--eve-near", choices=("alice", "bob"), default="alice", help="for TBCR (default: alice)"
    )


def run(args: argparse.Namespace) -> None:
    experiments = experiments_from(args)
    is_eve = args.observer == "eve"
    if is_eve and (args.sender, args.fading, args.csi_error) != ("alice", "rayleigh", 0):
        raise InputError(
            "the paper's Eve listens to Alice over a Rayleigh channel that she knows. "
            "Drop --sender, --fading and --csi-error."
        )
    results = [for_eve(e, args.eve_near) if is_eve else for_bob(e) for e in experiments]
    if args.json:
        observer = {"observer": args.observer} | ({"eve_near": args.eve_near} if is_eve else {})
        for experiment, result in zip(experiments, results, strict=True):
            print_json(model_fields(experiment) | observer | result)
        return
    print(f"{title(experiments[0])}, observer {args.observer}")
    table = Table({"SNR, dB": ">7"} | {_HEADINGS[n]: f">{len(_HEADINGS[n])}" for n in results[0]})
    for experiment, result in zip(experiments, results, strict=True):
        threshold, *others = result.values()
        snr_db = experiment.conditions.snr_db
        table.add(f"{snr_db:g}", f"{threshold:.3f}", *map(format_probability, others))
