"""`tagpla demo`."""

import argparse
import os
import sys
from functools import partial

import numpy as np

from ..checks import check_whole
from ..core.keys import KEY_BYTES, Key
from ..errors import Fault, InputError
from ..flowgraphs import demo
from ..flowgraphs.demo import AIR, link_rows
from ..flowgraphs.fading import Scene
from ..installation.companion import run_example
from ..params import PROFILES, Conditions, Settings, check_seed
from ..recordings import open_recording
from ..study.experiment import Experiment
from ..study.predictions import expected_rate_with_keys
from ..verdicts.verdict import Verdict
from .options import add_option
from .output import Table, format_probability

_SENDERS = {"alice": "Alice", "wrong-key": "wrong key", "random": "forger", "file": "your file"}
_COLUMNS = {"profile": "<8", "scheme": "<6", "sender": "<9", "accepted": ">14"}
_COLUMNS |= {"rate": ">7", "theory": ">7"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--gui", "open the live view instead")
    add("--impostor FILE", "an IQ recording to send in place of Alice's frames")
    add("--format F", "its sample format, where its name does not say")
    add("--snr DB", "the mean SNR at Bob", 15.0)
    add("--frames N", "frames for each row", 20_000)
    add("--seed S", "the random seed", 1)


def run(args: argparse.Namespace) -> None:
    if args.gui:
        _show_live_view()
        return
    conditions = Conditions(args.snr_db)
    frames = check_whole("frames", args.frames, 1, 200_000)
    check_seed(args.seed)
    impostor = None
    if args.impostor is not None:
        impostor = demo.impostor_samples(open_recording(args.impostor, args.format), frames)

    print(
        f"GNU Radio flowgraphs over simulated Rayleigh fading: {conditions.snr_db:g} dB at Bob, "
        f"{conditions.alice_snr_db:g} dB at TBCR's Alice.\n"
        "False-accept target: 1e-6 for hardened, 1e-2 for paper. The forger sends random BPSK.\n"
    )
    table = Table(_COLUMNS)
    rng = np.random.default_rng([args.seed, 1])
    keys = Key(rng.bytes(KEY_BYTES)), Key(rng.bytes(KEY_BYTES))
    for profile in PROFILES:
        scene = Scene(keys[0], Settings(profile), conditions, frames, args.seed)
        for row in demo.rows(scene, keys[1], rng, impostor):
            counts = (
                f"{row.accepted} of {row.frames}",
                format_probability(row.accepted / row.frames),
            )
            theory = _theory(row, conditions, keys)
            table.add(profile, row.scheme.upper(), _SENDERS[row.sender], *counts, theory)
    print("\nOnly `hardened` holds a forger to the target. Use `paper` to study the paper.")
    _show_link()
    _show_overlay()


def _theory(row: demo.Row, conditions: Conditions, keys: tuple[Key, Key]) -> str:
    if row.sender == "file":
        is_bounded = row.settings.profile == "hardened"
        return format_probability(row.settings.target) if is_bounded else "-"
    experiment = Experiment(row.scheme, row.settings, conditions, row.sender)
    return format_probability(expected_rate_with_keys(experiment, *keys))


def _show_live_view() -> None:
    displays = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, displays)):
        raise InputError("--gui needs a display. Drop it, or connect with `ssh -X`.")
    if status := run_example("live_view"):
        raise Fault(f"the live view ended with status {status}. See `tagpla doctor`.")


def _show_link() -> None:
    print(
        f"\nBursts over a simulated radio link: {AIR.snr_db:g} dB, {AIR.cfo_hz / 1e3:g} kHz off "
        f"frequency, {AIR.clock_ppm:g} ppm of clock error.\n"
    )
    table = Table({"scheme": "<6", "sender": "<9", "verdict": "<8", "p-value": ">8", "data": ""})
    for scheme, sender, verdict in link_rows():
        data = "-" if verdict.payload is None else verdict.payload.decode()
        table.add(scheme.upper(), sender, verdict.verdict, _p_value(verdict), data)
    for verdict in demo.weak_verdicts():
        data = "lost" if verdict.unverified_payload is None else "not authenticated"
        note = f"{data} at {demo.WEAK_AIR.snr_db:g} dB, where a long tag still shows the sender"
        table.add("SCA", "Alice", verdict.verdict, _p_value(verdict), note)


def _show_overlay() -> None:
    print("\nA tag on GNU Radio's own OFDM modem, which is otherwise unchanged.\n")
    table = Table(
        {"sender": "<6", "the stock receiver decodes": "<26", "verdict": "<8", "p-value": ">8"}
    )
    for sender, payload, verdict in demo.overlay_rows():
        table.add(sender, payload.decode().strip(), verdict.verdict, _p_value(verdict))


def _p_value(verdict: Verdict) -> str:
    return "-" if verdict.p_value is None else f"{verdict.p_value:.1e}"
