"""The error of each of the paper's routes to TBCR's threshold."""

import itertools
from dataclasses import replace

import numpy as np

from ...theory import chebyshev, tbcr
from ...theory.laws import FadedGaussian
from ..experiment import Experiment
from ..predictions import DEFAULT_NODES, predict, predict_by_route
from .chart import Chart, Estimate, Panel, Series
from .measurements import PAPER, Lab, published, span

_THRESHOLDS = (20, 30, 40)
_SNRS_DB, _FINE_SNRS_DB = span(-20, 30, 5), span(-20, 30, 1)
_NODES = (10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)
_FALSE_ALARMS = "False-alarm probability"
_TBCR = published("tbcr")


def _law(snr_db: float) -> FadedGaussian:
    return tbcr.paper_untagged_law(PAPER, _TBCR.under(snr_db=snr_db).conditions)


def _untagged(snr_db: float) -> Experiment:
    return replace(_TBCR, sender="untagged").under(snr_db=snr_db)


def _at_fixed_thresholds(lab: Lab, readings: dict[str, Estimate]) -> Panel:
    measured, series = lab.exceeding(map(_untagged, _SNRS_DB), _THRESHOLDS), []
    for threshold, rates in zip(_THRESHOLDS, zip(*measured, strict=True), strict=True):
        full, rough = (
            [(x, float(form(_law(x), threshold, DEFAULT_NODES))) for x in _FINE_SNRS_DB]
            for form in (chebyshev.tail, chebyshev.heuristic_tail)
        )
        series.append(Series(f"γ = {threshold}", full, list(zip(_SNRS_DB, rates, strict=True))))
        series.append(Series(f"γ = {threshold}, with Λ = 1", rough))
        for snr_db in (-10, 0, 20):
            error = dict(rough)[snr_db] - dict(full)[snr_db]
            readings[f"γ = {threshold}: error of Λ = 1 at {snr_db} dB"] = Estimate(error)
    title = f"The sum with {DEFAULT_NODES} nodes"
    return Panel(title, series, y_label=_FALSE_ALARMS, y_limits=(-0.3, 0.52))


def _by_route(lab: Lab, readings: dict[str, Estimate]) -> Panel:
    series = [Series("exact", [(x, PAPER.target) for x in _FINE_SNRS_DB])]
    for route, nodes in (
        ("chebyshev", 30),
        ("chebyshev", DEFAULT_NODES),
        ("heuristic", DEFAULT_NODES),
    ):
        results = {x: predict_by_route(_TBCR.under(snr_db=x), route, nodes) for x in _FINE_SNRS_DB}
        line = [(x, result["p_false_accept_exact"]) for x, result in results.items()]
        points = [
            (x, lab.exceeding([_untagged(x)], [round(results[x]["threshold"], 4)])[0][0])
            for x in _SNRS_DB[::2]
            if np.isfinite(results[x]["threshold"])
        ]
        label = f"{route}, {nodes} nodes"
        series.append(Series(label, line, points))
        for word, pick in (("least", np.nanmin), ("most", np.nanmax)):
            rate = float(pick([rate for _, rate in line]))
            readings[f"{label}: false alarms at {word}"] = Estimate(rate)
    title = "Each route's threshold for 1e-2"
    return Panel(title, series, y_label=_FALSE_ALARMS, y_scale="log", y_limits=(3e-3, 0.5))


def _by_nodes(readings: dict[str, Estimate]) -> Panel:
    series = []
    for target, snr_db in itertools.product((1e-2, 1e-6), (0, 20)):
        experiment = _TBCR.using(false_accept=target).under(snr_db=snr_db)
        threshold = predict(experiment)["threshold"]
        line = [
            (n, abs(float(chebyshev.tail(_law(snr_db), threshold, n)) / target - 1)) for n in _NODES
        ]
        label = f"target {target:.0e}, {snr_db} dB".replace("e-0", "e-")
        series.append(Series(label, line))
        error = dict(line)[DEFAULT_NODES]
        readings[f"{label}: relative error of {DEFAULT_NODES} nodes"] = Estimate(error)
    y_label = "Relative error at the exact threshold"
    return Panel("The sum against the exact integral", series, "Nodes", y_label, "log", "log")


def appendix(lab: Lab) -> Chart:
    readings: dict[str, Estimate] = {}
    panels = [_at_fixed_thresholds(lab, readings), _by_route(lab, readings), _by_nodes(readings)]
    return Chart("Appendix A's approximations for TBCR, with 5 dB at Alice", panels, readings)
