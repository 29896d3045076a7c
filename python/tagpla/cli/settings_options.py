"""The options that set a scheme's parameters, in every command that has them."""

import argparse

from ..params import PROFILES, Settings


def add_settings(parser: argparse.ArgumentParser, with_target: bool = True) -> None:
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
    parser.set_defaults(false_accept=None)
    if with_target:
        add(
            "--false-accept",
            type=float,
            metavar="E",
            help="Bob's target for one frame (default: 1e-6, or 1e-2 for paper)",
        )


def settings_from(args: argparse.Namespace) -> Settings:
    return Settings(args.profile, args.length, args.tag_power, args.false_accept)
