"""Where a modulator's clean output has a signal, and where it has silence."""

import numpy as np
from scipy import ndimage

from ...arrays import Frames, Values

#: This many silent cells make a gap.
GAP_CELLS = 4
#: A signal of fewer cells is a click, or the tail of a filter.
MIN_SIGNAL_CELLS = 8
# Of the signal's power. A preamble that is 6 dB weaker than its data stays well above this.
_SILENT_SHARE = 0.04
# The same for one sample, which scatters more than a cell does.
_SILENT_SAMPLE_SHARE = 0.1


def sample_powers(samples: Frames) -> Values:
    """The power of each sample. One that is not a number counts as silent."""
    with np.errstate(all="ignore"):
        powers: Values = np.square(np.abs(samples), dtype=np.float64)
    powers[~np.isfinite(powers)] = 0
    return powers


def cell_powers(samples: Frames, cell: int) -> Values:
    """The mean power of each whole `cell` of samples."""
    powers: Values = sample_powers(samples[: len(samples) // cell * cell]).reshape(-1, cell)
    return powers.sum(axis=1) / cell


def signal_power(powers: Values) -> float:
    """The highest of the cells' `powers` that lasts, so that a strong click does not count."""
    if not len(powers):
        return 0.0
    return float(ndimage.minimum_filter1d(powers, MIN_SIGNAL_CELLS).max())


def _runs(is_loud: Values, gap: int) -> list[range]:
    places = np.flatnonzero(is_loud)
    if not len(places):
        return []
    lasts = np.flatnonzero(np.diff(places) > gap)
    starts, stops = [places[0], *places[lasts + 1]], [*places[lasts], places[-1]]
    return [range(start, stop + 1) for start, stop in zip(starts, stops, strict=True)]


def loud_runs(powers: Values, power: float, cell: int, first: int) -> list[range]:
    """The positions of the stretches between gaps that hold a signal of about this `power`.

    `powers` are those of cells of `cell` samples, which begin at the position `first`.
    """
    runs = _runs(powers > _SILENT_SHARE * power, GAP_CELLS)
    return [range(first + cell * run.start, first + cell * run.stop) for run in runs]


class Strays:
    """Finds signals that lie outside every packet, in any chunking and with no samples kept."""

    def __init__(self, cell: int) -> None:
        self._cell = cell
        #: That of the latest packet. Until there is one, only the last signal is remembered.
        self.power = 0.0
        self._open, self._energy = range(0), 0.0

    @property
    def is_open(self) -> bool:
        """Whether the latest samples held a signal."""
        return bool(self.power and self._open)

    def feed(self, samples: Frames, first: int) -> list[range]:
        """The positions of the signals that end in `samples`, which begin at `first`."""
        powers, gap, ended = sample_powers(samples), GAP_CELLS * self._cell, []
        for run in _runs(powers > _SILENT_SAMPLE_SHARE * self.power, gap):
            if not self._open or first + run.start - self._open.stop >= gap:
                ended += self.close()
                self._open = range(first + run.start, first + run.start)
            self._open = range(self._open.start, first + run.stop)
            self._energy += float(powers[run.start : run.stop].sum())
        if self.power and first + len(samples) - self._open.stop >= gap:
            ended += self.close()
        return ended

    def close(self) -> list[range]:
        """The open signal has ended. Returns it, unless it is a click or only noise."""
        run, energy = self._open, self._energy
        self._open, self._energy = range(0), 0.0
        is_strong = energy > 2 * _SILENT_SAMPLE_SHARE * self.power * len(run)
        if self.power and is_strong and len(run) >= MIN_SIGNAL_CELLS * self._cell:
            return [run]
        return []
