"""What the schemes cost: bandwidth, delay and energy by formula, and processor time by clock."""

import math
import time
import timeit
from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.keys import KEY_BYTES, Key
from ...core.modulation import modulate, random_frames
from ...core.nonces import numbered
from ...core.scheme import Observation
from ...core.schemes import make_scheme
from ...params import Conditions, Settings
from ...theory import costs
from ..baselines import polar
from .chart import Chart, Estimate, Panel, Series
from .decoding import PRACTICAL_SUP
from .measurements import PAPER, Lab, span

_OVERHEADS = {"SUP": costs.SUP, "TBCR": costs.TBCR, "SCA": costs.SCA}
_PROPOSED = ("TBCR", "SCA")
# L1 + L3 in the paper's figure; and L2, L1 + L3 and N in its worked example.
_FRAME_SYMBOLS = 32 + 128
_EXAMPLE = 32, 32 + 64, 10

_LENGTHS = (32, 64, 128, 256, 512, 1024)
_TIMED_SYMBOLS, _REPEATS = 1 << 15, 5


def _worked_example() -> dict[str, Estimate]:
    length, frame_symbols, frames = _EXAMPLE
    data_symbols = frames * frame_symbols
    values: dict[str, float] = {}
    case = Settings("paper", length), Conditions(0), data_symbols
    for name in _PROPOSED:
        overhead = _OVERHEADS[name]
        frame_times, flights = overhead.delay(length, frame_symbols, frames)
        values |= {
            f"{name}: ratio to SUP": overhead.bandwidth_ratio(*case)
            / costs.SUP.bandwidth_ratio(*case),
            f"{name}: delay, frame times": frame_times,
            f"{name}: delay, flights": flights,
            f"{name}: energy over SUP's": overhead.airtime_ratio(length, data_symbols),
        }
    return {f"worked example, {name}": Estimate(value) for name, value in values.items()}


def bandwidth(lab: Lab) -> Chart:
    snrs_db, panels, readings = span(-10, 30, 1), [], {}
    for frames in (1, 10):
        curves = {
            name: np.array(
                [
                    overhead.bandwidth_ratio(PAPER, Conditions(snr_db), frames * _FRAME_SYMBOLS)
                    for snr_db in snrs_db
                ]
            )
            for name, overhead in _OVERHEADS.items()
        }
        for name in _PROPOSED:
            ratios = curves[f"{name} over SUP"] = curves[name] / curves["SUP"]
            readings[f"N = {frames}: {name} over SUP, at least"] = Estimate(float(ratios.min()))
        if (ahead := np.flatnonzero(curves["TBCR"] > curves["SUP"])).size:
            readings[f"N = {frames}: TBCR passes SUP by, dB"] = Estimate(snrs_db[ahead[0]])
        series = [Series(name, list(zip(snrs_db, ys, strict=True))) for name, ys in curves.items()]
        panels.append(Panel(f"N = {frames}", series, y_label="Ratio of bandwidth efficiency"))
    title = "Bandwidth efficiency, with L1 = 32, L2 = 64 and L3 = 128"
    return Chart(title, panels, readings | _worked_example())


def _ends(name: str, length: int) -> tuple[Callable[[], Any], Callable[[], Any]]:
    """Alice's and Bob's work on one batch, with the paper's constant tag and interleaver."""
    rng, count = np.random.default_rng(0), _TIMED_SYMBOLS // length
    scheme: Any = make_scheme(name, Key(rng.bytes(KEY_BYTES)), Settings("paper", length))
    nonces, gains, conditions = numbered(0, count), np.ones(count, np.complex64), Conditions()
    symbols = random_frames(rng.bytes, count, length, "bpsk")
    bits = rng.integers(0, 2, (count, length // 2), np.uint8)
    send = {
        "sca": lambda: scheme.embed(scheme.series(symbols, nonces), nonces),
        "tbcr": lambda: scheme.respond(symbols, nonces, 1.0),
        "sup": lambda: scheme.embed(modulate(polar.encode(bits), "bpsk"), nonces),
    }[name]
    sent = send()
    observe = {
        "sca": lambda: Observation(scheme.cancel(sent, nonces)[0], nonces),
        "tbcr": lambda: Observation(sent, nonces, symbols, gains),
        "sup": lambda: Observation(
            sent, nonces, messages=modulate(PRACTICAL_SUP.correct(sent.real), "bpsk")
        ),
    }[name]
    return send, lambda: scheme.statistic(observe(), conditions)


def _microseconds(work: Callable[[], Any], length: int) -> Estimate:
    """For one frame: the median, least and greatest of a few runs."""
    seconds = timeit.repeat(work, timer=time.process_time, repeat=_REPEATS, number=1)
    each = 1e6 * np.array(seconds) / (_TIMED_SYMBOLS // length)
    return Estimate(float(np.median(each)), float(each.min()), float(each.max()))


def complexity(lab: Lab) -> Chart:
    panels, readings = [], {}
    ends = {(name, n): _ends(name.lower(), n) for name in _OVERHEADS for n in _LENGTHS}
    limits = _LENGTHS[0] / 1.3, _LENGTHS[-1] * 1.3
    for index, end in enumerate(("Alice", "Bob")):
        series = []
        for name in _OVERHEADS:
            points = [(n, _microseconds(ends[name, n][index], n)) for n in _LENGTHS]
            series.append(Series(PRACTICAL_SUP.label if name == "SUP" else name, points=points))
            slope = np.polyfit(np.log(_LENGTHS), [math.log(y.value) for _, y in points], 1)[0]
            readings[f"{name}, {end}: µs a frame at L = 64"] = series[-1].at(64)
            readings[f"{name}, {end}: exponent of L"] = Estimate(float(slope))
        panels.append(
            Panel(end, series, "Length L", "Processor time, µs a frame", "log", "log", limits)
        )
    return Chart("Measured cost of a frame", panels, readings)
