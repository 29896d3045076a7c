"""The options that the study commands share."""

import argparse
from dataclasses import asdict
from functools import partial
from typing import Any

from ..params import FADINGS, MODULATIONS, Conditions, Settings
from ..study.baselines.sup import DECODERS
from ..study.experiment import MODELS, SENDERS, Experiment
from .options import add_option, add_settings


def add_channel(parser: argparse.ArgumentParser) -> None:
    """All of `Conditions` but Bob's SNR."""
    add = partial(add_option, parser)
    add("--alice-snr DB", "for TBCR, the challenge's SNR at Alice", Conditions.alice_snr_db)
    add(
        "--fading",
        "the channel, which is constant over a frame",
        Conditions.fading,
        choices=FADINGS,
    )
    add("--k-factor K", "Rician direct over scattered power, linear", Conditions.k_factor)
    add("--csi-error V", "variance of the error in Bob's channel estimate", Conditions.csi_error)


def conditions_from(args: argparse.Namespace, snr_db: float) -> Conditions:
    return Conditions(snr_db, args.alice_snr_db, args.fading, args.k_factor, args.csi_error)


def add_pool(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--workers N", "processes (default: one for each core)", type=int)
    add("--scheduler ADDRESS", "send the work to this Dask scheduler instead")


def add_model(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--scheme", "all but sca and tbcr are baselines", choices=MODELS, required=True)
    add("--snr DB", "the mean SNR at Bob; one or several", nargs="+", required=True)
    add_settings(parser, None)
    add_channel(parser)
    add("--timing-error T", "how late Bob samples: 0 to 0.5 symbols, in steps of 0.125", 0.0)
    add("--sender", "who sends; all but alice lack the tag", Experiment.sender, choices=SENDERS)
    add(
        "--modulation",
        "that of the message or challenge",
        Experiment.modulation,
        choices=MODULATIONS,
    )
    add("--decoder", "for sup and btp; sc and list decode a polar code", "ideal", choices=DECODERS)
    ends = "bob", "eve"
    add("--observer", "eve looks for a tag with no key; --snr is then hers", "bob", choices=ends)
    add("--eve-near", "for TBCR, whom Eve is beside", "alice", choices=("alice", "bob"))
    add("--json", "print one JSON object for each SNR")


def experiments_from(args: argparse.Namespace) -> list[Experiment]:
    """One for each SNR."""
    model = MODELS[args.scheme]
    profile = args.profile or model.profiles[0]
    settings = Settings(profile, args.length, args.tag_power, args.false_accept)
    if args.decoder != "ideal":
        model = model.with_decoder(args.decoder)
    if args.observer == "eve":
        model = model.listener(args.eve_near)
    rest = args.sender, args.modulation, args.timing_error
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
