"""Runs many jobs on a pool. The counts are the same on any pool."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field

import numpy as np

from ..arrays import as_list
from .montecarlo import Counts, Job, count
from .pools import Pool
from .rates import Rate
from .resume_file import ResumeFile


@dataclass
class _Tally:
    job: Job
    trials_left: int
    counts: Counts = field(default_factory=lambda: np.zeros(1, np.int64))


class Sweep:
    """`on_progress` is told of each number of trials that has been simulated."""

    def __init__(
        self,
        pool: Pool,
        on_progress: Callable[[int], object] = lambda trials: None,
        journal: ResumeFile | None = None,
    ) -> None:
        self._pool, self._on_progress, self._journal = pool, on_progress, journal

    def run(self, jobs: Iterable[Job]) -> Iterator[list[Rate]]:
        """For each job in turn, as soon as it is known, the rate at each of its thresholds."""
        tallies = deque(map(self._start, jobs))
        shares = iter([(tally, tally.job.shares()) for tally in tallies if tally.trials_left])
        work = ((tally, share) for tally, of_job in shares for share in of_job)
        running: dict[Future[Counts], tuple[_Tally, int]] = {}
        while tallies:
            if not tallies[0].trials_left:
                done = tallies.popleft()
                yield [Rate(int(accepted), done.job.trials) for accepted in done.counts]
                continue
            # The range comes first, so that `zip` takes no share that it then drops.
            for _, (tally, share) in zip(
                range(len(running), self._pool.window), work, strict=False
            ):
                future = self._pool.submit(count, tally.job, share)
                running[future] = tally, tally.job.trials_in(share)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                self._add(*running.pop(future), future.result())

    def _start(self, job: Job) -> _Tally:
        counts = None if self._journal is None else self._journal.recall(job)
        return _Tally(job, job.trials) if counts is None else _Tally(job, 0, np.array(counts))

    def _add(self, tally: _Tally, trials: int, counts: Counts) -> None:
        tally.counts = tally.counts + counts
        tally.trials_left -= trials
        if self._journal is not None and not tally.trials_left:
            self._journal.record(tally.job, as_list(tally.counts))
        self._on_progress(trials)
