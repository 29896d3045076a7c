"""`tagpla eve`."""

import argparse
import contextlib
import time
from functools import partial
from pathlib import Path

from ..checks import check_whole
from ..core.tag_estimation import LESSONS
from ..errors import InputError
from ..files import expand_path
from ..flowgraphs.attacker import MOST_OVERHEARD, attack_sca, attack_tbcr, overhear
from ..link.attacker import ATTACKS, Eve, Overheard
from ..link.frame.header import Kind
from ..link.frame.pulse import Rates
from ..link.frame.settings import SCHEME_OF
from ..radio.address import kind_of, open_radio, recording_in
from ..radio.file import FileRadio
from ..radio.interface import RadioOptions
from ..recordings import written_paths
from .file_checks import refuse_overwriting
from .link_options import add_rates
from .options import add_option
from .output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    parser.add_argument(
        "recording", metavar="RECORDING", type=expand_path, help="of Alice, as from `bob --record`"
    )
    summaries = "; ".join(f"{name}: {attack.summary}" for name, attack in ATTACKS.items())
    add("--attack ATTACK", summaries, choices=ATTACKS, required=True)
    add("--radio RADIO", "where her attempts go: file:PATH or zmq:", required=True)
    add("--frames N", "attempts to make (default: one for each frame overheard)", type=int)
    add("--seed S", "the random seed (default: a new one)", type=int)
    add_rates(parser)


def _check(name: str, overheard: list[Overheard], is_to_file: bool) -> str:
    """The scheme in the recording, if the attack can be made on it from here."""
    if not overheard:
        raise InputError(
            "the recording has none of Alice's bursts. Check --rate and --symbol-rate."
        )
    attack, scheme = ATTACKS[name], SCHEME_OF[overheard[0].header.kind]
    if not attack.suits(scheme):
        raise InputError(f"the recording is of {scheme}, and `{name}` is no attack on that.")
    if scheme == "tbcr" and is_to_file:
        raise InputError("against TBCR, Eve must hear Bob's challenges. Use --radio zmq:")
    if scheme == "tbcr" and (Kind.CHALLENGE not in attack.moves or name == "harvest"):
        raise InputError(
            f"for `{name}` Eve must reach a live Alice too. Use the Eve block, or `tagpla attacks`."
        )
    if name == "learn" and len(overheard) < LESSONS:
        raise InputError(f"`learn` needs {LESSONS} frames, not {len(overheard)}. Record more.")
    return scheme


def run(args: argparse.Namespace) -> None:
    if kind_of(args.radio) not in ("file", "zmq"):
        raise InputError("Eve never transmits on the air. Give --radio file:PATH or zmq:")
    frames = None if args.frames is None else check_whole("frames", args.frames, 1, MOST_OVERHEARD)
    # Alice's counters stay below the time in microseconds, so Bob has seen none above it.
    eve, target = Eve(args.attack, args.seed, time.time_ns() // 1000), recording_in(args.radio)
    options = RadioOptions(args.sample_rate_hz, sample_format=args.format)
    with contextlib.closing(FileRadio(args.recording, options, transmit=False)) as recording:
        written = [("--radio", path) for path in written_paths(Path(target))] if target else []
        refuse_overwriting(written, [("RECORDING", path) for path in recording.paths])
        overheard = overhear(eve, recording, args.symbol_rate_hz)
    overheard = [heard for heard in overheard if heard.header.kind != Kind.CHALLENGE]
    is_two_way = _check(args.attack, overheard, target is not None) == "tbcr"
    for heard in overheard:
        eve.study(heard)

    options = RadioOptions(recording.rate_hz, symbol_rate_hz=args.symbol_rate_hz)
    with contextlib.closing(open_radio(args.radio, options, "alice", is_two_way, True)) as radio:
        rates, count = Rates(radio.rate_hz, args.symbol_rate_hz), frames or len(overheard)
        if is_two_way:
            sent = attack_tbcr(eve, count, radio, rates)
        else:
            repeated = (overheard[index % len(overheard)] for index in range(count))
            sent = attack_sca(eve, repeated, radio, rates)
    say(f"Eve overheard {len(overheard)} frames, and made {sent} attempts.")
