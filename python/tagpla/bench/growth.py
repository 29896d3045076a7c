"""Speed and memory on a recording, which a new process reads as `tagpla bob` does."""

import contextlib
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..flowgraphs.endpoints import BobFlowgraph, Endpoint
from ..keys.key_file import load_key, save_key
from ..keys.state import IN_MEMORY
from ..link.frame.settings import LinkSettings
from ..params import DEFAULT_RATE_HZ, MAX_LENGTH
from ..radio.file import FileRadio
from ..radio.interface import RadioOptions
from ..verdicts.verdict import ACCEPTED
from .captures import Capture, record
from .timing import Bench, Contest, Run, require_all, timed

_FRAMES, _WEAK_FRAMES = 2000, 200
_WEAK_LINK = LinkSettings(length=MAX_LENGTH, covers="sender", min_snr_db=-12)
_BYTES_IN_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


def _listen(key_path: Path, capture: Capture, link: LinkSettings) -> Run:
    options = RadioOptions(DEFAULT_RATE_HZ)
    with contextlib.closing(FileRadio(capture.path, options, transmit=False)) as radio:
        bob = BobFlowgraph(Endpoint(load_key(key_path), link, radio, IN_MEMORY))
        run = timed(capture.samples, partial(bob.listen, lambda verdict: None))
    require_all(bob.heard.counts[ACCEPTED], capture.frames)
    return run._replace(peak_mb=_peak_mb())


def _peak_mb() -> float | None:
    """Not measured on Windows."""
    if sys.platform != "win32":
        with contextlib.suppress(ImportError):
            import resource

            return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _BYTES_IN_RSS_UNIT / 1e6
    return None


def _in_new_process(key_path: Path, capture: Capture, link: LinkSettings) -> Run:
    # On Unix, any other child would inherit this process's peak of memory.
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        return pool.submit(_listen, key_path, capture, link).result()


def long_recording(bench: Bench) -> Contest:
    key_path, short = bench.folder / "bench.key", bench.scaled(_FRAMES)
    save_key(bench.key, key_path)
    return Contest(
        *(
            partial(
                _in_new_process, key_path, record(bench, f"air{frames}.cs16", frames), bench.link
            )
            for frames in (10 * short, short)
        )
    )


def weak_bursts(bench: Bench) -> Contest:
    """Back to back, 2 dB above the least SNR so that none is missed by chance."""
    bench, key_path = replace(bench, link=_WEAK_LINK, snr_db=-10), bench.folder / "bench.key"
    save_key(bench.key, key_path)
    capture = record(bench, "air.cf32", bench.scaled(_WEAK_FRAMES))
    return Contest(
        partial(_in_new_process, key_path, capture, bench.link), lambda: Run(DEFAULT_RATE_HZ)
    )
