"""Lets a block look for the user's mistake in a few of its frames, now and then."""

import time

import numpy as np

from ...arrays import Flags
from ...tally import Advice
from .base import Buffers

_FRAMES = 64
_MIN_FRAMES = 16
# With long frames, fewer are enough, and more would stall the flowgraph.
_MAX_SYMBOLS = 1 << 15
_MIN_LONG_FRAMES = 8
_REST_S = 10.0


class Examiner:
    """Gathers runs of consecutive frames for a block, and logs what is found in them, once.

    A run is a list of arrays with a row for each frame, and the frames come first.

    Args:
        speaker: The name that begins each warning.
    """

    def __init__(self, speaker: str) -> None:
        self._advice = Advice(speaker)
        self._parts: list[Buffers] = []
        self._count, self._due_s = 0, 0.0

    def add(self, batch: Buffers, accepted: Flags | None = None) -> Buffers | None:
        """Keep the latest frames of `batch`. Return a run whenever one is complete.

        With the decisions in `accepted`, a large batch that ends well is passed over at no cost.
        """
        if time.monotonic() < self._due_s:
            return None
        if len(batch[0]) >= _FRAMES:
            self._parts, self._count = [], 0
            if accepted is not None and np.count_nonzero(accepted[-_FRAMES:]) > _FRAMES / 2:
                return None
        self._parts.append([column[-_FRAMES:].copy() for column in batch])
        self._count += len(self._parts[-1][0])
        return self.take_run() if self._count >= _FRAMES else None

    def take_run(self) -> Buffers | None:
        """The frames that are gathered so far, if they are enough to judge."""
        parts, self._parts, self._count = self._parts, [], 0
        if not parts:
            return None
        run = [np.concatenate(column) for column in zip(*parts, strict=True)]
        # The Burst Receiver gives zeros for a burst that is not for this end.
        rows = np.flatnonzero(run[0].any(axis=1))
        if len(rows) < _MIN_FRAMES:
            return None
        rows = rows[-max(_MAX_SYMBOLS // run[0].shape[1], _MIN_LONG_FRAMES) :]
        return [column[rows] for column in run]

    def report(self, advice: str | None) -> None:
        """Log the outcome of an examination, and rest, since they take time."""
        self._advice.give(advice)
        self._due_s = time.monotonic() + _REST_S
