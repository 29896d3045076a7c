"""The benchmarks by name, with what each should reach."""

import contextlib
import math
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..arrays import as_list
from ..errors import InputError
from ..params import MAX_LENGTH, Settings
from . import delays, frames, growth, link, overlay, overlay_phase, overlay_senders, simulation
from .timing import Bench, Contest, alternate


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
_ONE_CORE = "real time, on one core"
_MOST_BYTES = 1.2e9
_L_LOG_L = math.log(Settings().length) / math.log(MAX_LENGTH)

SPEEDS = {
    "bob-sparse": Speed(_STOCK, 0.9, partial(link.bob, is_busy=False)),
    "bob-busy": Speed(_STOCK, 0.4, partial(link.bob, is_busy=True)),
    "bob-command": Speed(_STOCK, 1, link.bob_command),
    "bob-oversampled": Speed(_STOCK, None, link.oversampled_bob),
    "bob-sparse-tuned": Speed(_TUNED, None, partial(link.bob, is_busy=False, is_tuned=True)),
    "bob-busy-tuned": Speed(_TUNED, None, partial(link.bob, is_busy=True, is_tuned=True)),
    "bob-weak": Speed("real time at 2 MS/s", 2, growth.weak_bursts),
    "alice": Speed("a stock pulse filter", 0.5, link.alice),
    "overlay": Speed("the stock OFDM receiver", 1, overlay.overlay),
    "overlay-foreign": Speed(
        "the stock OFDM receiver", None, partial(overlay.overlay, has_foreign=True)
    ),
    "overlay-32-keys": Speed(
        _ONE_CORE, 1, partial(overlay_senders.many_keys, key_count=32, foreign_per_second=10)
    ),
    "overlay-256-keys": Speed(
        _ONE_CORE, 1, partial(overlay_senders.many_keys, key_count=256, foreign_per_second=1)
    ),
    "overlay-aprs": Speed(_ONE_CORE, 5, overlay_phase.aprs),
    "overlay-ais": Speed(_ONE_CORE, 5, overlay_phase.ais),
    "overlay-lora-sf7": Speed(_ONE_CORE, 5, partial(overlay_phase.lora, factor=7)),
    "overlay-lora-sf12": Speed(_ONE_CORE, 5, partial(overlay_phase.lora, factor=12)),
    "overlay-claimed": Speed("one key", 0.9, overlay.claimed_sender),
    "sca-blocks": Speed("pass-through Python blocks", 0.5, frames.sca_blocks),
    "simulate-sca": Speed("NumPy's noise alone", 0.5, partial(simulation.one_core, "sca")),
    "simulate-tbcr": Speed("NumPy's noise alone", 0.5, partial(simulation.one_core, "tbcr")),
    "simulate-sca-2-cores": Speed("one core", 1.7, partial(simulation.two_cores, "sca")),
    "simulate-tbcr-2-cores": Speed("one core", 1.7, partial(simulation.two_cores, "tbcr")),
    "long-recording": Speed("a tenth of the recording", 10 / 11, growth.long_recording),
    "long-frames": Speed("the default length", _L_LOG_L, frames.long_frames),
    "large-ring": Speed("one key", 0.9, link.large_ring),
    "many-senders": Speed("one key", 0.7, partial(link.large_ring, has_many_senders=True)),
}
DELAYS = {
    "verdict": Delay(20, delays.verdict),
    "round-trip": Delay(50, delays.round_trip),
    "audio-pipe": Delay(200, delays.audio_pipe),
    "start-up": Delay(300, delays.start_up),
}


@contextlib.contextmanager
def _bench(size: float) -> Iterator[Bench]:
    with tempfile.TemporaryDirectory(prefix="tagpla-", ignore_cleanup_errors=True) as folder:
        if shutil.disk_usage(folder).free < size * _MOST_BYTES:
            raise InputError(
                f"the recordings need {size * _MOST_BYTES / 1e6:.0f} MB in "
                f"{tempfile.gettempdir()!r}. Make room, or set TMPDIR to another folder."
            )
        yield Bench(Path(folder), size)


def measure_speed(name: str, size: float, runs: int) -> dict[str, Any]:
    with _bench(size) as bench:
        return alternate(SPEEDS[name].prepare(bench), runs) | {"target": SPEEDS[name].target}


def measure_delay(name: str, size: float) -> dict[str, float]:
    with _bench(size) as bench:
        median, p99 = as_list(1000 * np.percentile(DELAYS[name].measure(bench), [50, 99]))
    return {"median_ms": median, "p99_ms": p99, "target_ms": DELAYS[name].target_ms}
