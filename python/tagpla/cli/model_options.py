"""The options that the study commands share."""

import argparse
from dataclasses import asdict
from typing import Any

from ..params import FADINGS, MODULATIONS, Conditions
from ..study.baselines.sup import DECODERS
from ..study.trials import MODELS, SENDERS, Experiment
from .settings_options import add_settings, settings_from

# A default that no user can give, worded for --help.
_SCHEMES_OWN_PROFILE = "hardened, or paper for a baseline"


def add_channel(parser: argparse.ArgumentParser) -> None:
    """All of `Conditions` but Bob's SNR."""
    add = parser.add_argument
    add(
        "--alice-snr",
        dest="alice_snr_db",
        type=float,
        default=Conditions.alice_snr_db,
        metavar="DB",
        help="of the challenge at Alice (default: %(default)s)",
    )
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


def conditions_from(args: argparse.Namespace, snr_db: float) -> Conditions:
    return Conditions(snr_db, args.alice_snr_db, args.fading, args.k_factor, args.csi_error)


def add_pool(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--workers", type=int, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="send the work to this Dask scheduler instead")


def add_model(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--scheme",
        choices=MODELS,
        required=True,
        help="all but sca and tbcr are baselines",
    )
    add("--snr", dest="snr_db", type=float, nargs="+", required=True, metavar="DB", help="at Bob")
    add_settings(parser)
    parser.set_defaults(profile=_SCHEMES_OWN_PROFILE)
    add_channel(parser)
    add(
        "--timing-error",
        type=float,
        default=Experiment.timing_error,
        metavar="T",
        help="how late Bob samples, in symbols: 0 (the default) to 0.5, in steps of 0.125",
    )
    add("--sender", choices=SENDERS, default=Experiment.sender, help="default: %(default)s")
    add(
        "--modulation",
        choices=MODULATIONS,
        default=Experiment.modulation,
        help="of the message or challenge (default: %(default)s)",
    )
    add(
        "--decoder",
        choices=DECODERS,
        default="ideal",
        help="for sup and btp: ideal (the default), or the polar code with a list of 1 (sc) or 8",
    )
    add(
        "--observer",
        choices=("bob", "eve"),
        default="bob",
        help="eve: the paper's listener, who looks for a tag without the key; --snr is then hers",
    )
    add("--eve-near", choices=("alice", "bob"), default="alice", help="for TBCR (default: alice)")
    add("--json", action="store_true", help="print one JSON object for each SNR")


def experiments_from(args: argparse.Namespace) -> list[Experiment]:
    """One for each SNR."""
    model = MODELS[args.scheme]
    if args.profile == _SCHEMES_OWN_PROFILE:
        args.profile = model.profiles[0]
    if args.decoder != "ideal":
        model = model.with_decoder(args.decoder)
    if args.observer == "eve":
        model = model.listener(args.eve_near)
    settings, rest = settings_from(args), (args.sender, args.modulation, args.timing_error)
    return [Experiment(model, settings, conditions_from(args, snr), *rest) for snr in args.snr_db]


def link_fields(experiment: Experiment) -> dict[str, Any]:
    """What a JSON line needs to be understood on its own."""
    return {
        "version": 1,
        "scheme": experiment.model.name,
        **asdict(experiment.settings),
        "false_accept": experiment.settings.target,
        **asdict(experiment.conditions),
    }


def model_fields(experiment: Experiment, args: argparse.Namespace) -> dict[str, Any]:
    """`link_fields`, and the other options of `add_model`."""
    names = ["timing_error", "sender", "modulation", "decoder", "observer"]
    names += ["eve_near"] if args.observer == "eve" else []
    return link_fields(experiment) | {name: getattr(args, name) for name in names}


def channel_title(experiment: Experiment) -> str:
    conditions = experiment.conditions
    parts = [f"target {experiment.settings.target:g}", f"fading {conditions.fading}"]
    if experiment.model.is_two_way:
        parts.append(f"{conditions.alice_snr_db:g} dB at Alice")
    return ", ".join(parts)


def title(experiment: Experiment, args: argparse.Namespace) -> str:
    model, settings = experiment.model, experiment.settings
    name = f"{model.name.upper()}, {model.label}" if args.observer == "eve" else model.full_label
    return (
        f"{name}, profile {settings.profile}, sender {experiment.sender}, "
        f"L = {settings.length}, tag power {settings.tag_power:g}, {channel_title(experiment)}"
    )
