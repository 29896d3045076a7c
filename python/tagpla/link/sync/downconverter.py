"""Keeps a radio's recent samples, and cuts windows from them at any carrier offset."""

import numpy as np

from ...arrays import Frames, Values
from ...core.vectors import energy, scale
from ...kernels import kernel
from ..frame.pulse import Rates, receive_filter
from .tones import shift

#: The silence that is imagined before the stream, in the receiver's samples.
PAST = 256


@kernel("complex64[n]", "int64[rows]", "int64")
def cut_windows(samples: Frames, starts: Values, size: int) -> tuple[Frames, Values]:
    """Windows with no mean and unit power, and the level that each had.

    One that holds NaN or infinity becomes silence, from which nothing decodes. Its level is NaN,
    so that it is not taken for a measurement of silence.
    """
    windows, levels = np.zeros((len(starts), size), np.complex64), np.zeros(len(starts))
    for row in range(len(starts)):
        window = samples[starts[row] : starts[row] + size]
        if starts[row] < 0 or len(window) != size:
            raise ValueError("a window lies outside the samples")
        real = imaginary = power = 0.0
        for i in range(size):
            real, imaginary = real + window[i].real, imaginary + window[i].imag
        real, imaginary = real / size, imaginary / size
        for i in range(size):
            power += (window[i].real - real) ** 2 + (window[i].imag - imaginary) ** 2
        if 0 < power < np.inf:
            levels[row] = np.sqrt(power / size)
            gain = 1 / levels[row]
            for i in range(size):
                x, y = window[i].real - real, window[i].imag - imaginary
                windows[row, i] = complex(gain * x, gain * y)
        elif power != 0:
            levels[row] = np.nan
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


class Downconverter:
    """Positions count the receiver's samples, and offsets are in cycles a symbol."""

    def __init__(self, rates: Rates) -> None:
        self._filter, self.samples_per_symbol = receive_filter(rates), rates.samples_per_symbol
        #: The band around the radio's own centre, at the receiver's rate.
        self.centred = History(PAST)
        self._raw = History(-self._first_input(-PAST))

    def _first_input(self, position: int) -> int:
        return position * self._filter.down // self._filter.up - self._filter.reach

    def _phase(self, position: int) -> int:
        return position * self._filter.down % self._filter.up

    def feed(self, samples: Frames) -> None:
        self._raw.append(samples)
        position = self.centred.end
        waiting = self._raw.since(self._first_input(position))
        self.centred.append(self._filter.apply(waiting[None], self._phase(position))[0])

    def raw_windows(self, starts: Values, symbols: int) -> tuple[Frames, Values]:
        """At the radio's own rate, to the nearest sample."""
        firsts = starts * self._filter.down // self._filter.up
        return self._raw.windows(firsts, round(symbols * self.samples_per_symbol))

    def windows(self, starts: Values, offsets: Values, size: int) -> tuple[Frames, Values]:
        """As `cut_windows`, each with its offset brought to the centre."""
        windows, levels = self.centred.windows(starts, size)
        for row in np.flatnonzero(offsets):
            retuned, level = self._retuned(int(starts[row]), offsets[row], size)
            windows[row], levels[row] = retuned[0], level[0]
        return windows, levels

    def _retuned(self, start: int, offset: float, size: int) -> tuple[Frames, Values]:
        first = self._first_input(start)
        count = self._first_input(start + size - 1) - first + 2 * self._filter.reach + 1
        raw, raw_level = self._raw.windows(np.array([first]), count)
        moved = shift(raw, np.array([-offset / self.samples_per_symbol]))
        window, level = normalized(self._filter.apply(moved, self._phase(start))[:, :size])
        return window, level * raw_level

    def forget_before(self, centred: int, off_centre: int) -> None:
        self.centred.forget_before(centred)
        self._raw.forget_before(self._first_input(off_centre))

    @property
    def widest_offset(self) -> float:
        """The largest at which the radio's band still holds all but a burst's skirts."""
        return float(self.samples_per_symbol - 1) / 2
