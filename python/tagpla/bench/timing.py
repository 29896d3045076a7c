"""Timing a run, and setting runs beside their baseline."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ..core.keys import Key
from ..errors import Fault
from ..link.frame.pulse import Rates
from ..link.frame.settings import LinkSettings


@dataclass(frozen=True)
class Bench:
    """A folder for recordings and state, the share of the full work to do, and the link."""

    folder: Path
    size: float = 1.0
    key: Key = field(default_factory=Key.generate)
    link: LinkSettings = field(default_factory=LinkSettings)
    snr_db: float = 15

    @property
    def rates(self) -> Rates:
        return self.link.rates

    def scaled(self, count: int) -> int:
        return max(round(count * self.size), 1)


class Run(NamedTuple):
    samples_per_s: float
    #: Of the whole process, where the run had one to itself.
    peak_mb: float | None = None


class Contest(NamedTuple):
    ours: Callable[[], Run]
    baseline: Callable[[], Run]


def timed(samples: int, work: Callable[[], Any]) -> Run:
    start = time.perf_counter()
    work()
    return Run(samples / (time.perf_counter() - start))


def require_all(accepted: int, sent: int) -> None:
    """Speed must not come from skipping work."""
    if accepted != sent:
        raise Fault(f"the benchmark is void: {accepted} of {sent} frames were accepted. Report it.")


def alternate(contest: Contest, runs: int) -> dict[str, float]:
    """Medians over `runs` turns of each, and the lowest and highest ratio of one turn."""
    # The first turn fills the caches, and does not count.
    ours, baseline = zip(
        *[(contest.ours(), contest.baseline()) for _ in range(1 + runs)][1:], strict=True
    )
    ratios = [a.samples_per_s / b.samples_per_s for a, b in zip(ours, baseline, strict=True)]
    result = {
        "samples_per_s": statistics.median(run.samples_per_s for run in ours),
        "baseline_samples_per_s": statistics.median(run.samples_per_s for run in baseline),
        "ratio": statistics.median(ratios),
        "ratio_low": min(ratios),
        "ratio_high": max(ratios),
    }
    for name, side in (("peak_mb", ours), ("baseline_peak_mb", baseline)):
        if side[0].peak_mb is not None:
            result[name] = max(run.peak_mb for run in side)
    return result
