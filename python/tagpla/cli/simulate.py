"""`tagpla simulate`."""

import argparse
import secrets
from dataclasses import replace
from functools import partial

from ..study.montecarlo import Job
from ..study.pools import open_pool
from ..study.rates import Rate
from ..study.sweep import Sweep
from .model_options import add_model, add_pool, experiments_from, model_fields, title
from .options import add_option
from .output import Table, format_probability, print_json
from .progress import FrameCounter

_COLUMNS = {"SNR, dB": ">7", "accepted": ">10", "trials": ">10", "rate": ">7"}
_COLUMNS |= {"95 % interval": "<18"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add_model(parser)
    add("--trials N", "frames for each SNR", 1e5)
    add("--seed S", "the random seed (default: a new one, which is shown)", type=int)
    add_pool(parser)


def _with_controls(jobs: list[Job]) -> list[list[Job]]:
    """A baseline's or Eve's threshold may miss its target, so its false alarms are measured too."""
    first = jobs[0].experiment
    if first.sender != "alice" or not first.model.needs_control:
        return [[job] for job in jobs]
    return [[j, replace(j, experiment=replace(j.experiment, sender="untagged"))] for j in jobs]


def _print_point(
    args: argparse.Namespace,
    table: Table | None,
    job: Job,
    result: Rate,
    control: Rate | None = None,
) -> None:
    measured = {"rate": result.rate, "ci_low": result.ci_low, "ci_high": result.ci_high}
    measured |= {} if control is None else {"false_alarm_rate": control.rate}
    if table is None:
        counts = {"seed": job.seed, "trials": job.trials, "accepted": result.accepted}
        print_json(model_fields(job.experiment, args) | counts | measured)
        return
    rate, low, high, *rest = map(format_probability, measured.values())
    snr = f"{job.experiment.conditions.snr_db:g}"
    table.add(snr, result.accepted, job.trials, rate, f"{low} to {high}", *rest)


def run(args: argparse.Namespace) -> None:
    seed = secrets.randbits(32) if args.seed is None else args.seed
    points = _with_controls([Job(e, args.trials, seed) for e in experiments_from(args)])
    jobs = [job for point in points for job in point]
    total, table = sum(job.trials for job in jobs), None
    with open_pool(args.workers, args.scheduler) as pool, FrameCounter(total) as progress:
        if not args.json:
            print(f"{title(jobs[0].experiment, args)}, seed {seed}")
            table = Table(_COLUMNS | ({"false alarms": ""} if points[0][1:] else {}))
        results = Sweep(pool, progress.update).run(jobs)
        for point in points:
            rates = [next(results)[0] for _ in point]
            progress.make_room()
            _print_point(args, table, point[0], *rates)
