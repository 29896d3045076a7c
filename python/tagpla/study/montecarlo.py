"""Counts accepted frames in batches, in constant memory and in any order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Values
from ..checks import check_whole
from ..params import check_seed, store
from .experiment import Experiment, run_trial
from .model import Trial

MAX_TRIALS = 10**12
# Enough to spread the cost of a batch's seed and keys, and still fit the processor's last cache.
_BATCH_SYMBOLS = 1 << 17
# Seeds and keys cost half as much while the code for them is still in the cache.
_SET_UP_AT_ONCE = 4
# A share is long enough to be worth sending to another process, and short enough for Ctrl-C.
_SHARE_BATCHES = (4, 16)
_SHARES_WANTED = 64

#: For each threshold of a job, the frames above it.
Counts = NDArray[np.int64]


@dataclass(frozen=True)
class Job:
    """`trials` frames of an experiment, held against its own threshold or against `thresholds`."""

    experiment: Experiment
    trials: int
    seed: int
    thresholds: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        trials = check_whole("trials", self.trials, 1, MAX_TRIALS)
        store(self, trials=trials, seed=check_seed(self.seed))

    @property
    def _batch_size(self) -> int:
        return _BATCH_SYMBOLS // self.experiment.settings.length

    @property
    def batches(self) -> range:
        return range(-(-self.trials // self._batch_size))

    def shares(self) -> Iterator[range]:
        """The batches, in runs for one worker each."""
        size = int(np.clip(len(self.batches) // _SHARES_WANTED, *_SHARE_BATCHES))
        return (self.batches[first : first + size] for first in self.batches[::size])

    def trials_in(self, batches: range) -> int:
        return min(batches.stop * self._batch_size, self.trials) - batches.start * self._batch_size

    def statistics(self, batches: range) -> Iterator[Values]:
        for first in range(0, len(batches), _SET_UP_AT_ONCE):
            trials = self._set_up(batches[first : first + _SET_UP_AT_ONCE])
            yield np.concatenate(
                [run_trial(self.experiment, trials.pop(0)) for _ in range(len(trials))]
            )

    def _set_up(self, batches: range) -> list[Trial]:
        # Each batch has its own stream, so where and when it runs cannot matter.
        seeds = (np.random.SeedSequence(self.seed, spawn_key=(index,)) for index in batches)
        rngs = zip(batches, list(map(np.random.default_rng, seeds)), strict=True)
        model = self.experiment.model
        trials = [
            Trial(model, self.experiment, rng, self.trials_in(range(i, i + 1))) for i, rng in rngs
        ]
        for trial in trials:
            model.derive_keys(trial)
        return trials


def count(job: Job, batches: range) -> Counts:
    thresholds = job.thresholds or (job.experiment.threshold(),)
    counts = np.zeros(len(thresholds), np.int64)
    for statistic in job.statistics(batches):
        # As in the detector, what is not finite never passes.
        counts += (statistic[np.isfinite(statistic), None] > thresholds).sum(axis=0)
    return counts


def statistics(experiment: Experiment, trials: int, seed: int) -> Values:
    """The statistic in every trial."""
    job = Job(experiment, trials, seed)
    return np.concatenate(list(job.statistics(job.batches)))
