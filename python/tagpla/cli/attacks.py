"""`tagpla attacks`."""

import argparse
import itertools
from functools import partial
from pathlib import Path

from ..checks import check_whole
from ..core.schemes import SCHEMES
from ..errors import InputError
from ..link.attacker import ATTACKS
from ..study.attacks.relay_roc import draw_roc, relay_scores
from ..study.attacks.table import defences, measure
from ..study.rates import Rate
from .file_checks import check_writable
from .options import add_option
from .output import Table, format_probability, print_json

_RATE_COLUMNS = {"of": ">14", "rate": ">7", "95 % interval": ""}
_RELAY_LIMITS_DB = (1.5, 2.5)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--scheme", "the scheme to attack (default: both)", choices=SCHEMES)
    add("--attack ATTACK", ", ".join(ATTACKS), choices=ATTACKS, nargs="+")
    add("--trials N", "attempts for each row", 300.0)
    add("--seed S", "the random seed", 1)
    add("--relay-roc FILE", "draw the relay score's ROC instead: .png or .pdf")
    add("--json", "print one JSON object for each row")


class _Rows:
    def __init__(self, columns: dict[str, str], counted: str, as_json: bool) -> None:
        self._counted = counted
        rate_columns = {counted if name == "of" else name: f for name, f in _RATE_COLUMNS.items()}
        self._table = None if as_json else Table(columns | rate_columns)

    def add(self, fields: dict[str, object], rate: Rate, **more: int) -> None:
        rates = {"rate": rate.rate, "ci_low": rate.ci_low, "ci_high": rate.ci_high}
        if self._table is None:
            counts = {"trials": rate.trials, self._counted: rate.accepted}
            print_json({"version": 1} | fields | counts | more | rates)
            return
        share, low, high = map(format_probability, rates.values())
        cells = ("-" if value is None else value for value in fields.values())
        self._table.add(*cells, f"{rate.accepted} of {rate.trials}", share, f"{low} to {high}")


def _attack_table(args: argparse.Namespace, schemes: list[str], trials: int) -> None:
    pairs = itertools.product(schemes, args.attack or ATTACKS)
    cases = [(scheme, attack) for scheme, attack in pairs if ATTACKS[attack].suits(scheme)]
    if not cases:
        raise InputError(f"none of those is an attack on {args.scheme}. Drop --scheme.")
    columns = {"scheme": "<6", "attack": "<9", "profile": "<8", "target": ">6", "without": "<9"}
    rows = _Rows(columns, "accepted", args.json)
    for scheme, attack in cases:
        for defence in defences(attack):
            outcome = measure(scheme, attack, defence, trials, args.seed)
            fields: dict[str, object] = {
                "scheme": scheme,
                "attack": attack,
                "profile": defence.profile,
            }
            fields |= {"false_accept": defence.target, "without": defence.off}
            rows.add(fields, outcome.rate, tested=outcome.tested)


def _relay_roc(args: argparse.Namespace, schemes: list[str], trials: int) -> None:
    path = Path(args.relay_roc)
    if path.suffix.lower() not in (".png", ".pdf"):
        raise InputError("--relay-roc must name a .png or .pdf file.")
    check_writable([("--relay-roc", path)])
    scores = {scheme: relay_scores(scheme, trials, args.seed) for scheme in schemes}
    rows = _Rows({"scheme": "<6", "limit, dB": ">9", "SNR at Eve": ">10"}, "flagged", args.json)
    for scheme, limit_db in itertools.product(schemes, _RELAY_LIMITS_DB):
        for eve_snr_db, values in scores[scheme].items():
            fields = {"scheme": scheme, "relay_limit_db": limit_db, "eve_snr_db": eve_snr_db}
            rows.add(dict(fields), Rate(int((values > limit_db).sum()), len(values)))
    draw_roc(scores, path)


def run(args: argparse.Namespace) -> None:
    trials = check_whole("trials", args.trials, 1, 10**7)
    check_whole("seed", args.seed, 0, 2**63)
    schemes = [args.scheme] if args.scheme else list(SCHEMES)
    (_relay_roc if args.relay_roc is not None else _attack_table)(args, schemes, trials)
