"""Brings a radio's samples to the receiver's rate, and cuts windows at any carrier offset.

Positions count the receiver's samples, and offsets are in cycles a symbol.
"""

import numpy as np

from ...arrays import Frames, Values
from ..frame.pulse import Rates, receive_filter
from .history import Backlog, History, Piece, normalized
from .tones import shift

#: The silence that is imagined before the stream, in the receiver's samples.
PAST = 256


class Downconverter:
    """Filters a stream, in any chunking, from the radio's rate in `rates` to the receiver's.

    Copying every sample would cost as much as filtering it. So `feed` only borrows its samples,
    and `keep_from` must be called before they change.
    """

    def __init__(self, rates: Rates) -> None:
        self._filter, self.samples_per_symbol = receive_filter(rates), rates.samples_per_symbol
        silence = np.zeros(-self._filter.first_input(-PAST), np.complex64)
        self._raw, self._raw_end, self._shared_end = Backlog(), 0, -len(silence)
        self._raw.append(Piece(-len(silence), silence))
        #: The position after the newest of the receiver's samples.
        self.end = 0

    def feed(self, samples: Frames) -> list[Frames]:
        """The band around the centre that the radio's next `samples` complete, in parts."""
        fresh = Piece(self._raw_end, np.ascontiguousarray(samples, np.complex64))
        self._raw.append(fresh)
        self._raw_end = fresh.end
        # Only the first few outputs need older samples too.
        seam_end = min(fresh.first + 2 * self._filter.reach + 1, fresh.end)
        seam = self._raw.copy(self._filter.first_input(self.end), seam_end)
        if seam.end == fresh.end:
            return [self._filtered(seam)]
        return [self._filtered(seam), self._filtered(fresh)]

    def _filtered(self, piece: Piece) -> Frames:
        inputs = piece.samples[self._filter.first_input(self.end) - piece.first :]
        outputs: Frames = self._filter.apply(inputs[None], self._filter.phase(self.end))[0]
        self.end += len(outputs)
        return outputs

    def share_from(self, position: int) -> Piece:
        """A copy of the radio's samples from `position` on, less those that were shared before."""
        first = max(self._filter.first_input(position), self._shared_end)
        self._shared_end = self._raw_end
        return self._raw.copy(first, self._raw_end)

    def raw_windows(self, starts: Values, symbols: int) -> tuple[Frames, Values]:
        """At the radio's own rate, to the nearest sample."""
        firsts = starts * self._filter.down // self._filter.up
        return self._raw.windows(firsts, round(symbols * self.samples_per_symbol))

    def keep_from(self, position: int) -> None:
        """Give back the borrowed samples. Nothing before `position` will be asked for again."""
        self._raw.own_from(self._filter.first_input(position))

    @property
    def widest_offset(self) -> float:
        """The largest at which the radio's band still holds all but a burst's skirts."""
        return float(self.samples_per_symbol - 1) / 2


class RecentSamples:
    """Keeps what a `Downconverter` for the same `rates` has given, until its bursts are read."""

    def __init__(self, rates: Rates) -> None:
        self._filter, self._samples_per_symbol = receive_filter(rates), rates.samples_per_symbol
        self._centred = History(PAST)
        self._raw = Backlog()

    @property
    def end(self) -> int:
        """The position after the newest sample."""
        return self._centred.end

    def append(self, centred: list[Frames], raw: Piece | None) -> None:
        """Add the stream's next parts at the receiver's rate, and any piece at the radio's."""
        for part in centred:
            self._centred.append(part)
        if raw:
            self._raw.append(raw)

    def windows(self, starts: Values, offsets: Values, size: int) -> tuple[Frames, Values]:
        """As `cut_windows`, each with its offset brought to the centre."""
        windows, levels = self._centred.windows(starts, size)
        for row in np.flatnonzero(offsets):
            retuned, level = self._retuned(int(starts[row]), offsets[row], size)
            windows[row], levels[row] = retuned[0], level[0]
        return windows, levels

    def _retuned(self, start: int, offset: float, size: int) -> tuple[Frames, Values]:
        first = self._filter.first_input(start)
        count = self._filter.first_input(start + size - 1) - first + 2 * self._filter.reach + 1
        raw, raw_level = self._raw.windows(np.array([first]), count)
        moved = shift(raw, np.array([-offset / self._samples_per_symbol]))
        window, level = normalized(self._filter.apply(moved, self._filter.phase(start))[:, :size])
        return window, level * raw_level

    def forget_before(self, centred: int, off_centre: int) -> None:
        """No later window begins before these positions: with no offset, and with one."""
        self._centred.forget_before(centred)
        self._raw.forget_before(self._filter.first_input(off_centre))
