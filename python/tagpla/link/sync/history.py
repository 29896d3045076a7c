"""Keeps the recent part of a stream, and cuts windows from it."""

import itertools
from collections import deque
from typing import NamedTuple

import numpy as np

from ...arrays import Frames, Values, as_list
from ...core.vectors import energy, scale
from ...kernels import kernel


@kernel("complex64[n]", "int64[rows]", "int64")
def cut_windows(samples: Frames, starts: Values, size: int) -> tuple[Frames, Values]:
    """Windows with no mean and unit power, and the level that each had.

    One that holds NaN or infinity becomes silence, from which nothing decodes. Its level is NaN,
    so that it is not taken for a measurement of silence.
    """
    windows, levels = np.empty((len(starts), size), np.complex64), np.zeros(len(starts))
    for row in range(len(starts)):
        window = samples[starts[row] : starts[row] + size]
        if starts[row] < 0 or len(window) != size:
            raise ValueError("a window lies outside the samples")
        parts, result = window.view(np.float32), windows[row].view(np.float32)
        real = imaginary = power = 0.0
        for i in range(size):
            real, imaginary = real + parts[2 * i], imaginary + parts[2 * i + 1]
        real, imaginary = real / size, imaginary / size
        for i in range(size):
            power += (parts[2 * i] - real) ** 2 + (parts[2 * i + 1] - imaginary) ** 2
        if 0 < power < np.inf:
            levels[row] = np.sqrt(power / size)
            gain = 1 / levels[row]
            for i in range(size):
                result[2 * i] = gain * (parts[2 * i] - real)
                result[2 * i + 1] = gain * (parts[2 * i + 1] - imaginary)
        else:
            result[:], levels[row] = 0, np.nan if power != 0 else 0
    return windows, levels


def normalized(windows: Frames) -> tuple[Frames, Values]:
    """Windows at unit power, and the level that each had. Their mean is not the radio's DC."""
    levels = np.sqrt(energy(windows) / windows.shape[1])
    return scale(windows, 1 / np.where(levels > 0, levels, np.inf)), levels


class History:
    """The recent part of a stream, by position. A long wait for a burst costs no copying."""

    def __init__(self, past: int) -> None:
        self._store: Frames = np.zeros(past, np.complex64)
        self._origin = self._first = -past
        self.end = 0

    def append(self, samples: Frames) -> None:
        kept = self.since(self._first)
        is_full = self.end + len(samples) - self._origin > len(self._store)
        if is_full or len(kept) < len(samples):
            if len(self._store) < 2 * len(kept) + len(samples):
                self._store = np.empty(2 * (len(kept) + len(samples)), np.complex64)
            self._store[: len(kept)], self._origin = kept, self._first
        self.end += len(samples)
        self.since(self.end - len(samples))[:] = samples

    def since(self, position: int) -> Frames:
        """A view, which holds until the next `append`."""
        if position < self._first:
            raise ValueError("these samples have been forgotten")
        return self._store[position - self._origin : self.end - self._origin]

    def windows(self, starts: Values, size: int) -> tuple[Frames, Values]:
        return cut_windows(self.since(self._first), starts - self._first, size)

    def forget_before(self, position: int) -> None:
        self._first = min(max(self._first, position), self.end)


class Piece(NamedTuple):
    """Some samples in a row, and the position of the first in their stream."""

    first: int
    samples: Frames

    @property
    def end(self) -> int:
        """The position after the last."""
        return self.first + len(self.samples)


class Backlog:
    """Pieces of a stream that is seldom read, kept with no copying. There may be gaps."""

    def __init__(self) -> None:
        self._pieces: deque[Piece] = deque()

    def append(self, piece: Piece) -> None:
        """Add a `piece` that lies after all the others. Nobody may change it while it is kept."""
        self._pieces.append(piece)

    def _between(self, first: int, end: int) -> list[Frames]:
        parts: list[Frames] = []
        for piece in itertools.takewhile(lambda piece: piece.end > first, reversed(self._pieces)):
            if piece.first < end:
                parts.insert(0, piece.samples[max(first - piece.first, 0) : end - piece.first])
        if sum(map(len, parts)) != end - first:
            raise ValueError("these samples are not kept")
        return parts

    def copy(self, first: int, end: int) -> Piece:
        """The samples from the position `first` up to `end`, in a new array."""
        return Piece(first, np.concatenate([np.zeros(0, np.complex64), *self._between(first, end)]))

    def windows(self, starts: Values, size: int) -> tuple[Frames, Values]:
        """As `cut_windows`, from the positions `starts` in the stream."""
        newest = self._pieces[-1]
        if starts.min() >= newest.first:
            return cut_windows(newest.samples, starts - newest.first, size)
        rows = [self.copy(start, start + size).samples for start in as_list(starts)]
        return cut_windows(np.concatenate(rows), size * np.arange(len(rows)), size)

    def own_from(self, position: int) -> None:
        """Forget what lies before `position`, and replace the newest piece by a copy."""
        newest = self._pieces.pop()
        skipped = min(max(position - newest.first, 0), len(newest.samples))
        self.forget_before(position)
        self.append(Piece(newest.first + skipped, newest.samples[skipped:].copy()))

    def forget_before(self, position: int) -> None:
        """Let go of the pieces that end by `position`."""
        while self._pieces and self._pieces[0].end <= position:
            self._pieces.popleft()
