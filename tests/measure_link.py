"""Measures part of the manual: `./run python tests/measure_link.py [channels|weak]`."""

import sys

import numpy as np
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.params import Conditions, Settings
from gnuradio.tagpla.study.experiment import Experiment
from gnuradio.tagpla.study.figures.chart import Chart, Estimate, Panel, Series
from gnuradio.tagpla.study.figures.drawing import draw
from gnuradio.tagpla.study.predictions import expected_rate
from gnuradio.tagpla.study.rates import Rate

from support import link_cases as cases
from support.channel_cases import CASES, weak
from support.paths import RECORDING_NAMES, RECORDINGS, ROOT


def show(label, case, frames, *arguments):
    rate = Rate(case(Key(bytes(range(32))), frames, *arguments), frames)
    interval = f"{rate.ci_low:.3f} to {rate.ci_high:.3f}"
    print(f"| {label} | {rate.accepted} of {frames} | {rate.rate:.3f} | {interval} |", flush=True)


def real_channels():
    for case in CASES:
        show(case.label, case.count, case.frames)


def still_channels():
    for snr_db in (1, 2, 2.25, 3, 3.5):
        show(f"SCA, {snr_db} dB", cases.sca_in_noise, 3000, snr_db)
    for snr_db in (3.5, 4.5):
        show(f"SCA, 1,500 bytes, {snr_db} dB", cases.sca_in_noise, 400, snr_db, 1500)
    for snr_db in (5.2, 5.7, 7.1):
        show(f"TBCR, {snr_db} dB", cases.tbcr_in_noise, 1000, snr_db, 0.5)
    for echoes in (1, 2, 3):
        show(f"SCA, 15 dB, {echoes} echoes", cases.sca_with_echoes, 3000, echoes)
    for name in RECORDING_NAMES if RECORDINGS.is_dir() else []:
        show(f"SCA, 15 dB, under {name}", cases.sca_under_recording, 3000, name)


def weak_signals():
    def curve(label, snrs_db, frames, length, min_snr_db, size=16):
        points, line = [], []
        for snr_db in snrs_db:
            count = weak(snr_db, length, min_snr_db, size)(Key(bytes(range(32))), frames)
            points.append((snr_db, Estimate.of(Rate(count, frames))))
            print(label, snr_db, count, frames, flush=True)
        for snr_db in np.arange(snrs_db[0] - 3, snrs_db[-1] + 1, 0.1) if size == 16 else []:
            case = Experiment("sca", Settings(length=length), Conditions(snr_db, fading="none"))
            line.append((snr_db, expected_rate(case)))
        return Series(label, line, points)

    series = [
        curve("SCA, L = 8,192, --min-snr=-19", range(-22, -15), 100, 8192, -19),
        curve("SCA, L = 1,024, --min-snr=-11", range(-14, -6), 300, 1024, -11),
        curve("SCA, L = 64, --min-snr=-2", range(-3, 5), 1000, 64, -2),
        curve("A payload of 1,500 bytes decodes", [1, 2, 2.5, 3, 3.5, 4, 5], 200, 64, None, 1500),
    ]
    panel = Panel(
        "Tags: lines are theory, points the link", series, y_label="Probability, of all frames sent"
    )
    chart = Chart("SCA below the noise, at 1e-6", [panel])
    draw(chart).savefig(ROOT / "docs/figures/weak-signals.png", dpi=120)


if __name__ == "__main__":
    {"": still_channels, "channels": real_channels, "weak": weak_signals}["".join(sys.argv[1:])]()
