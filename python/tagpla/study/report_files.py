"""A report's figure and table."""

import csv
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..arrays import Values
from .experiment import Experiment
from .rates import Rate
from .report import Row, theory_at
from .sweep_report import false_accepts_at

_COLUMNS = [
    "version",
    "snr_db",
    "sent",
    "missed",
    "accepted",
    "rate",
    "ci_low",
    "ci_high",
    "theory",
]
_SWEEP_COLUMNS = ["level_db", "untagged_sent", "false_accepts"]
_SWEEP_COLUMNS += [f"false_accept_{name}" for name in ("rate", "ci_low", "ci_high", "theory")]
_MEASURED = "measured, 95 % interval"


def _shares(rate: Rate, theory: float | None, style: str) -> list[str]:
    return [format(x, style) for x in (rate.rate, rate.ci_low, rate.ci_high, theory or 0)]


def write_table(rows: list[Row], model: Experiment, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS + _SWEEP_COLUMNS * bool(rows[0].false_accepts))
        for row in rows:
            rate = row.measured
            cells: list[Any] = [1, row.snr_db, rate.trials, row.missed, rate.accepted]
            cells += _shares(rate, row.theory, ".6f")
            if wrong := row.false_accepts:
                cells += [row.level_db, wrong.trials, wrong.accepted]
                cells += _shares(wrong, false_accepts_at(model, row.snr_db), ".6g")
            writer.writerow(cells)


def _draw_rates(axes: Any, points: list[tuple[float, Rate]]) -> None:
    bars = np.array([(r.rate - r.ci_low, r.ci_high - r.rate) for _, r in points]).T
    snrs, rates = zip(*((snr_db, r.rate) for snr_db, r in points), strict=True)
    axes.errorbar(snrs, rates, bars, fmt="o", color="C0", capsize=3, label=_MEASURED)


def _draw_false_accepts(axes: Any, rows: list[Row], model: Experiment, span: Values) -> None:
    theory = [false_accepts_at(model, snr_db) or np.nan for snr_db in span]
    axes.plot(span, theory, "k")
    points = [(row.snr_db, row.false_accepts) for row in rows if row.false_accepts]
    if seen := [point for point in points if point[1].accepted]:
        _draw_rates(axes, seen)
    if limits := [(snr_db, rate.ci_high) for snr_db, rate in points if not rate.accepted]:
        label = "none seen: upper limit"
        axes.plot(*zip(*limits, strict=True), "v", color="C0", fillstyle="none", label=label)
    least = min(model.settings.target, 1 / points[0][1].trials) / 30
    axes.set(yscale="log", ylim=(least, 1), ylabel="False-accept probability")
    axes.legend(loc="upper right", ncol=2, fontsize="small")
    axes.grid(alpha=0.3)


def _draw_counts(axes: Any, rows: list[Row], snrs: Values) -> None:
    width = 0.8 * (np.diff(snrs).min() if len(snrs) > 1 else 1)
    axes.bar(snrs, [row.measured.trials for row in rows], width, color="0.8", label="sent")
    axes.bar(snrs, [row.missed for row in rows], width, color="0.2", label="missed")
    axes.set(ylabel="Frames")
    axes.legend(ncol=2, fontsize="small")


def draw(rows: list[Row], model: Experiment, path: Path) -> None:
    is_sweep, settings = rows[0].false_accepts is not None, model.settings
    figure = Figure((7, 6.4 if is_sweep else 5.4), layout="constrained")
    heights = {"height_ratios": (3, 2 if is_sweep else 1)}
    top, bottom = figure.subplots(2, sharex=True, gridspec_kw=heights)
    snrs = np.array([row.snr_db for row in rows])
    span = np.linspace(snrs[0] - 2, snrs[-1] + 2, 80)
    top.plot(
        span, [theory_at(model, snr_db) for snr_db in span], "k", label="theory, ideal receiver"
    )
    _draw_rates(top, [(row.snr_db, row.measured) for row in rows])
    top.set_title(
        f"{model.model.name.upper()}, {settings.profile}, L = {settings.length}, "
        f"tag power {settings.tag_power:g}, target {settings.target:g}"
    )
    share = "Detection probability" if is_sweep else "Share of frames sent that were accepted"
    top.set(ylabel=share, ylim=(-0.03, 1.03))
    top.legend(loc="lower right")
    top.grid(alpha=0.3)
    if is_sweep:
        _draw_false_accepts(bottom, rows, model, span)
    else:
        _draw_counts(bottom, rows, snrs)
    bottom.set(xlabel="Estimated SNR, dB")
    figure.savefig(path, dpi=120)
