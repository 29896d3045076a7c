"""A report's figure and table."""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from .report import Row, theory_at
from .trials import Experiment

_COLUMNS = (
    "version",
    "snr_db",
    "sent",
    "missed",
    "accepted",
    "rate",
    "ci_low",
    "ci_high",
    "theory",
)


def write_table(rows: list[Row], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS)
        for row in rows:
            rate = row.measured
            counts = (rate.trials, row.missed, rate.accepted)
            shares = (f"{x:.6f}" for x in (rate.rate, rate.ci_low, rate.ci_high, row.theory or 0))
            writer.writerow([1, row.snr_db, *counts, *shares])


def draw(rows: list[Row], model: Experiment, path: Path) -> None:
    figure = Figure((7, 5.4), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": (3, 1)})
    snrs, rates = np.array([row.snr_db for row in rows]), [row.measured for row in rows]
    span = np.linspace(snrs[0] - 2, snrs[-1] + 2, 80)
    top.plot(
        span, [theory_at(model, snr_db) for snr_db in span], "k", label="theory, ideal receiver"
    )
    bars = np.array([(r.rate - r.ci_low, r.ci_high - r.rate) for r in rates]).T
    top.errorbar(
        snrs, [r.rate for r in rates], bars, fmt="o", capsize=3, label="measured, 95 % interval"
    )
    settings = model.settings
    top.set_title(
        f"{model.model.name.upper()}, {settings.profile}, L = {settings.length}, "
        f"tag power {settings.tag_power:g}, target {settings.target:g}"
    )
    top.set(ylabel="Share of frames sent that were accepted", ylim=(-0.03, 1.03))
    top.legend(loc="lower right")
    top.grid(alpha=0.3)
    width = 0.8 * (np.diff(snrs).min() if len(snrs) > 1 else 1)
    bottom.bar(snrs, [r.trials for r in rates], width, color="0.8", label="sent")
    bottom.bar(snrs, [row.missed for row in rows], width, color="0.2", label="missed")
    bottom.set(xlabel="Estimated SNR, dB", ylabel="Frames")
    bottom.legend(ncol=2, fontsize="small")
    figure.savefig(path, dpi=120)
