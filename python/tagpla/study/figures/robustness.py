"""Length, tag power and Bob's errors: the paper's third observation."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...core.schemes import SCHEMES
from ..experiment import Experiment
from ..predictions import expected_over_keys
from .chart import Chart, Estimate, Panel
from .measurements import PAPER, Lab, largest_departure, published, span

_SNRS_DB = span(0, 20)
_LENGTHS, _TAG_POWERS = (32, 64, 128), (0.02, 0.05, 0.1)
_CSI_ERRORS = (0.0, 0.05, 0.1, 0.2)
_TIMING_ERRORS = {"on time": 0.0} | {f"{Fraction(n, 8)} symbol late": n / 8 for n in (1, 2, 3)}

#: For each label, what makes its experiment from the unimpaired one.
_Cases = dict[str, Callable[[Experiment], Experiment]]


def _vary(
    lab: Lab, setting: str, words: str, values: tuple[float, ...]
) -> tuple[Panel, dict[str, Estimate]]:
    series, needed, readings = [], {}, {}
    for value, scheme in itertools.product(values, SCHEMES):
        experiment = published(scheme, 3).using(**{setting: value})
        series.append(lab.series(experiment, _SNRS_DB, f"{scheme.upper()}, {words} {value}"))
        needed[scheme, value] = lab.snr_needed(experiment, 0.8)
    for value in values:
        gap = needed["tbcr", value] - needed["sca", value]
        readings[f"{words} {value}: TBCR behind SCA at 80 %, dB"] = gap
    for scheme, (less, more) in itertools.product(SCHEMES, itertools.pairwise(values)):
        gain = needed[scheme, less] - needed[scheme, more]
        readings[f"{scheme.upper()}: gain at 80 % from {words} {less} to {more}, dB"] = gain
    return Panel(words.capitalize(), series, targets=[PAPER.target]), readings


def length_and_power(lab: Lab) -> Chart:
    by_length, of_length = _vary(lab, "length", "length", _LENGTHS)
    by_power, of_power = _vary(lab, "tag_power", "tag power", _TAG_POWERS)
    title = "Length and tag power, with 3 dB at Alice"
    return Chart(title, [by_length, by_power], of_length | of_power)


def _impaired(lab: Lab, title: str, cases: _Cases) -> Chart:
    panels, readings = [], {}
    for scheme in SCHEMES:
        clean, series = published(scheme, 10), []
        for label, impair in cases.items():
            experiment = impair(clean)
            curve = lab.series(experiment, _SNRS_DB, label)
            series.append(curve)
            if experiment == clean:
                continue
            name = f"{scheme.upper()}, {label}"
            loss = lab.snr_needed(experiment, 0.9) - lab.snr_needed(clean, 0.9)
            readings[f"{name}: loss at 90 %, dB"] = loss
            readings[f"{name}: highest false-alarm rate"] = curve.worst_false_alarms()
            if curve.line:
                readings[f"{name}: simulation less closed form, at worst"] = largest_departure(
                    curve, experiment, expected_over_keys
                )
        panels.append(Panel(scheme.upper(), series, targets=[PAPER.target]))
    return Chart(f"{title}, with 10 dB at Alice", panels, readings)


def channel_error(lab: Lab) -> Chart:
    cases: _Cases = {
        f"error variance {error:g}": partial(Experiment.under, csi_error=error)
        for error in _CSI_ERRORS
    }
    return _impaired(lab, "Errors in the channel estimate", cases)


def timing_error(lab: Lab) -> Chart:
    cases: _Cases = {
        name: partial(replace, timing_error=error) for name, error in _TIMING_ERRORS.items()
    }
    cases["1/4 symbol late, rectangular pulses"] = partial(
        replace, timing_error=0.25, pulse="rectangular"
    )
    return _impaired(lab, "Timing errors", cases)
