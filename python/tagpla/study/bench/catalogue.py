"""The benchmarks by name, with what each should reach."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...params import MAX_LENGTH, Settings
from . import delays, frames, growth, link, simulation
from .timing import Bench, Contest, compare


class Speed(NamedTuple):
    baseline: str
    #: The least ratio, if one is promised.
    target: float | None
    prepare: Callable[[Bench], Contest]


class Delay(NamedTuple):
    #: The most, at the 99th percentile.
    target_ms: float
    measure: Callable[[Bench], list[float]]


_STOCK, _TUNED = "a stock C++ front end", "that front end with large buffers"
_L_LOG_L = math.log(Settings().length) / math.log(MAX_LENGTH)

SPEEDS = {
    "bob-sparse": Speed(_STOCK, 0.6, partial(link.bob, is_busy=False)),
    "bob-busy": Speed(_STOCK, 0.25, partial(link.bob, is_busy=True)),
    "bob-sparse-tuned": Speed(_TUNED, None, partial(link.bob, is_busy=False, is_tuned=True)),
    "bob-busy-tuned": Speed(_TUNED, None, partial(link.bob, is_busy=True, is_tuned=True)),
    "alice": Speed("a stock pulse filter", 0.5, link.alice),
    "sca-blocks": Speed("pass-through Python blocks", 0.4, frames.sca_blocks),
    "simulate-sca": Speed("NumPy's noise alone", 0.5, partial(simulation.one_core, "sca")),
    "simulate-tbcr": Speed("NumPy's noise alone", 0.5, partial(simulation.one_core, "tbcr")),
    "simulate-sca-2-cores": Speed("one core", 1.7, partial(simulation.two_cores, "sca")),
    "simulate-tbcr-2-cores": Speed("one core", 1.7, partial(simulation.two_cores, "tbcr")),
    "long-recording": Speed("a tenth of the recording", 10 / 11, growth.long_recording),
    "long-frames": Speed("the default length", _L_LOG_L, frames.long_frames),
    "large-ring": Speed("one key", 0.9, link.large_ring),
}
DELAYS = {
    "verdict": Delay(20, delays.verdict),
    "round-trip": Delay(50, delays.round_trip),
    "start-up": Delay(300, delays.start_up),
}


def measure_speed(name: str, size: float, runs: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="tagpla-") as folder:
        result = compare(SPEEDS[name].prepare(Bench(Path(folder), size)), runs)
    return result | {"target": SPEEDS[name].target}


def measure_delay(name: str, size: float) -> dict[str, float]:
    with tempfile.TemporaryDirectory(prefix="tagpla-") as folder:
        seconds = DELAYS[name].measure(Bench(Path(folder), size))
    median, p99 = (1000 * np.percentile(seconds, [50, 99])).tolist()
    return {"median_ms": median, "p99_ms": p99, "target_ms": DELAYS[name].target_ms}
