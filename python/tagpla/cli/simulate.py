"""`tagpla simulate`."""

import argparse
import secrets

from tqdm import tqdm

from ..checks import check_whole
from ..params import check_seed
from ..study.montecarlo import MAX_TRIALS, simulate
from .model_options import add_model, experiments_from, model_fields, title
from .output import Table, format_probability, print_json

_COLUMNS = {"SNR, dB": ">7", "accepted": ">10", "trials": ">10", "rate": ">7", "95 % interval": ""}
_QUIET_SECONDS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--trials", type=float, default=100_000, metavar="N", help="for each SNR (default: 1e5)"
    )
    parser.add_argument("--seed", type=int, metavar="S", help="default: a new one, which is shown")


def run(args: argparse.Namespace) -> None:
    experiments = experiments_from(args)
    trials = check_whole("trials", args.trials, 1, MAX_TRIALS)
    seed = secrets.randbits(32) if check_seed(args.seed) is None else args.seed
    if not args.json:
        print(f"{title(experiments[0])}, seed {seed}")
        table = Table(_COLUMNS)
    for experiment in experiments:
        snr_db = experiment.conditions.snr_db
        with tqdm(
            desc=f"{snr_db:g} dB",
            total=trials,
            unit=" frames",
            unit_scale=True,
            delay=_QUIET_SECONDS,
            mininterval=1,
            leave=False,
        ) as progress:
            result = simulate(experiment, trials, seed, progress.update)
        rates = {"rate": result.rate, "ci_low": result.ci_low, "ci_high": result.ci_high}
        if args.json:
            counts = {"seed": seed, "trials": trials, "accepted": result.accepted}
            print_json(model_fields(experiment) | counts | rates)
        else:
            rate, low, high = map(format_probability, rates.values())
            table.add(f"{snr_db:g}", result.accepted, trials, rate, f"{low} to {high}")
