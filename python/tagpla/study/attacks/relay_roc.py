"""How well the relay score tells a relayed burst from a direct one."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...arrays import Values
from ...verdicts.verdict import Verdict
from .table import Contest, Defence

BOB_SNR_DB = 15.0
EVE_SNRS_DB = (10, 15, 20, 25, 35)
_DEFENCE = Defence("hardened", 1e-6)
_STYLES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), ":")
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7")


def _scores(verdicts: Iterable[Verdict | None]) -> Values:
    """A burst with no score would be refused under any limit, so it counts as flagged."""
    return np.array([np.inf if v is None or v.relay_db is None else v.relay_db for v in verdicts])


def relay_scores(scheme: str, trials: int, seed: int) -> dict[int | None, Values]:
    """By the SNR at which Eve hears Alice; `None` for Alice heard directly."""
    direct = Contest(scheme, "relay", _DEFENCE, seed, BOB_SNR_DB).direct_rounds(trials)
    scores: dict[int | None, Values] = {None: _scores(direct)}
    for eve_snr_db in EVE_SNRS_DB:
        contest = Contest(scheme, "relay", _DEFENCE, seed + eve_snr_db, BOB_SNR_DB, eve_snr_db)
        scores[eve_snr_db] = _scores(contest.rounds(trials))
    return scores


def draw_roc(scores: dict[str, dict[int | None, Values]], path: Path) -> None:
    """One panel for each scheme."""
    from matplotlib.figure import Figure  # Slow to import.

    figure = Figure((4.2 * len(scores), 4), layout="constrained")
    limits = np.linspace(-5, 12, 341)[:, None]
    for index, (scheme, by_snr) in enumerate(scores.items(), 1):
        axes = figure.add_subplot(1, len(scores), index)
        direct = (by_snr[None] > limits).mean(axis=1)
        for eve_snr_db, style, colour in zip(EVE_SNRS_DB, _STYLES, _COLOURS, strict=True):
            flagged = (by_snr[eve_snr_db] > limits).mean(axis=1)
            axes.plot(direct, flagged, linestyle=style, color=colour, label=f"{eve_snr_db} dB")
        axes.plot([0, 1], [0, 1], color="0.7", linewidth=0.8, zorder=0, label="chance")
        axes.set(xlabel="Direct bursts flagged", ylabel="Relayed bursts flagged")
        axes.set_title(f"{scheme.upper()}, simulated, {BOB_SNR_DB:g} dB at Bob")
        axes.legend(title="SNR at Eve", loc="lower right")
    figure.savefig(path, dpi=110)
