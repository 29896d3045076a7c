"""A long recording against a short one, each read as `tagpla bob` reads it."""

import contextlib
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from ...core.keyfile import load_key, save_key
from ...link.settings import LinkSettings
from ...link.state import IN_MEMORY
from ...params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ
from ...radio.file import FileRadio
from ...radio.interface import RadioOptions
from ...radio.stations import BobStation, Station
from ...verdicts import ACCEPTED
from .air import Capture, record
from .timing import Bench, Contest, Run, require_all, timed

_FRAMES = 2000
_BYTES_IN_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def _listen(key_path: Path, capture: Capture) -> Run:
    options = RadioOptions(DEFAULT_RATE_HZ)
    with contextlib.closing(FileRadio(capture.path, options, transmit=False)) as radio:
        station = Station(
            load_key(key_path), LinkSettings(), radio, DEFAULT_SYMBOL_RATE_HZ, IN_MEMORY
        )
        bob = BobStation(station, None, None)
        run = timed(capture.samples, partial(bob.listen, lambda verdict: None))
    require_all(bob.counts[ACCEPTED], capture.frames)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_IN_RSS_UNIT
    return run._replace(peak_mb=peak / 1e6)


def _in_new_process(key_path: Path, capture: Capture) -> Run:
    # Any other child would inherit this process's peak of memory.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_listen, key_path, capture).result()


def long_recording(bench: Bench) -> Contest:
    key_path, short = bench.folder / "bench.key", bench.scaled(_FRAMES)
    save_key(bench.key, key_path)
    return Contest(
        *(
            partial(_in_new_process, key_path, record(bench, f"air{frames}.cs16", frames))
            for frames in (10 * short, short)
        )
    )
