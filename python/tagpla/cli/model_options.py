"""The options that `simulate` and `theory` share."""

import argparse
from dataclasses import asdict
from typing import Any

from ..params import FADINGS, MODULATIONS, PROFILES, Conditions, Settings
from ..study.trials import SENDERS, TRIALS, Experiment


def add_settings(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--profile", choices=PROFILES, default=Settings.profile, help="default: %(default)s")
    add(
        "--length",
        type=int,
        default=Settings.length,
        metavar="L",
        help="symbols in the tag (default: %(default)s)",
    )
    add(
        "--tag-power",
        type=float,
        default=Settings.tag_power,
        metavar="P",
        help="the tag's share of the power (default: %(default)s)",
    )
    add(
        "--false-accept",
        type=float,
        metavar="E",
        help="Bob's target for one frame (default: 1e-6, or 1e-2 for paper)",
    )


def settings_from(args: argparse.Namespace) -> Settings:
    return Settings(args.profile, args.length, args.tag_power, args.false_accept)


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--scheme", choices=TRIALS, required=True)
    add("--snr", dest="snr_db", type=float, nargs="+", required=True, metavar="DB", help="at Bob")
    add_settings(parser)
    add(
        "--alice-snr",
        dest="alice_snr_db",
        type=float,
        default=Conditions.alice_snr_db,
        metavar="DB",
        help="of TBCR's challenge at Alice (default: %(default)s)",
    )
    add("--sender", choices=SENDERS, default=Experiment.sender, help="default: %(default)s")
    add("--fading", choices=FADINGS, default=Conditions.fading, help="default: %(default)s")
    add(
        "--k-factor",
        type=float,
        default=Conditions.k_factor,
        metavar="K",
        help="Rician direct over scattered power, linear (default: %(default)s)",
    )
    add(
        "--csi-error",
        type=float,
        default=Conditions.csi_error,
        metavar="V",
        help="variance of the error in Bob's channel estimate (default: %(default)s)",
    )
    add(
        "--modulation",
        choices=MODULATIONS,
        default=Experiment.modulation,
        help="of the message or challenge (default: %(default)s)",
    )
    add("--json", action="store_true", help="print one JSON object for each SNR")


def experiments_from(args: argparse.Namespace) -> list[Experiment]:
    """One for each SNR."""
    return [
        Experiment(
            args.scheme,
            settings_from(args),
            Conditions(snr_db, args.alice_snr_db, args.fading, args.k_factor, args.csi_error),
            args.sender,
            args.modulation,
        )
        for snr_db in args.snr_db
    ]


def model_fields(experiment: Experiment) -> dict[str, Any]:
    """What a JSON line needs to be understood on its own."""
    return {
        "version": 1,
        "scheme": experiment.scheme,
        **asdict(experiment.settings),
        "false_accept": experiment.settings.target,
        **asdict(experiment.conditions),
        "sender": experiment.sender,
        "modulation": experiment.modulation,
    }


def title(experiment: Experiment) -> str:
    settings, conditions = experiment.settings, experiment.conditions
    parts = [
        f"{experiment.scheme.upper()}, profile {settings.profile}, sender {experiment.sender}",
        f"L = {settings.length}, tag power {settings.tag_power:g}, target {settings.target:g}",
        f"fading {conditions.fading}",
    ]
    if experiment.scheme == "tbcr":
        parts.append(f"{conditions.alice_snr_db:g} dB at Alice")
    return ", ".join(parts)
