"""Runs an experiment in batches, in constant memory."""

from collections.abc import Callable, Iterator

import numpy as np

from ..arrays import Values
from ..checks import check_whole
from ..params import check_seed
from .rates import Rate
from .trials import TRIALS, Experiment, Trial

MAX_TRIALS = 10**12
# Small enough to stay in the processor's cache.
_BATCH_SYMBOLS = 1 << 15


def _batches(experiment: Experiment, trials: int, seed: int) -> Iterator[Trial]:
    trials = check_whole("trials", trials, 1, MAX_TRIALS)
    size = _BATCH_SYMBOLS // experiment.settings.length
    for index, first in enumerate(range(0, trials, size)):
        # Each batch has its own stream, so the order in which they run cannot matter.
        rng = np.random.default_rng(np.random.SeedSequence(check_seed(seed), spawn_key=(index,)))
        yield TRIALS[experiment.scheme](experiment, rng, min(size, trials - first))


def statistics(experiment: Experiment, trials: int, seed: int) -> Values:
    """Bob's statistic in every trial."""
    return np.concatenate([batch.run()[1] for batch in _batches(experiment, trials, seed)])


def simulate(
    experiment: Experiment,
    trials: int,
    seed: int,
    on_progress: Callable[[int], object] = lambda trials_done: None,
) -> Rate:
    """Count the frames that Bob accepts."""
    accepted = 0
    for batch in _batches(experiment, trials, seed):
        accepted += int(batch.run()[0].sum())
        on_progress(batch.count)
    return Rate(accepted, int(trials))
