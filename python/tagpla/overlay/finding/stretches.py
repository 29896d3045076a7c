"""The recent samples of one channel, less their steady lines, and what any stretch of them is."""

import math

import numpy as np

from ...arrays import Frames
from ...core.vectors import energy
from ...link.sync.history import History
from ..hosts.host import Host, HostBurst
from . import background, edges
from .notches import Notches
from .windows import MARGIN_CELLS, OPENING_CELLS, centred

#: No shorter stretch is a burst, or can be told from one.
MIN_CELLS = 8
# Of independent noise, for a cell's power to be steady enough.
_MIN_SAMPLES_PER_CELL = 6
# A host is asked about no more than this much of a stretch.
_MAX_JUDGED_CELLS = 256
# A burst under this SNR may be no more than a spell of impulsive noise.
_MAX_SNR_OF_NOISE = 4.0
_MIN_SHARE_BESIDE_DC = 0.03


class Stretches:
    """For samples of `host`, whose noise fills `band_share` of their band. Positions count them."""

    def __init__(self, host: Host, band_share: float) -> None:
        self._host, self._band_share = host, band_share
        #: The samples over which the power is measured.
        self.cell = max(host.cell, math.ceil(_MIN_SAMPLES_PER_CELL / band_share))
        self.history = History(0)
        self.begin_afresh()

    def begin_afresh(self) -> None:
        """Forget the lines, and take what came so far as silence."""
        #: Where this stream began, and how far it has been scanned. Nothing else is looked at,
        #: so that the chunking cannot matter.
        self.first = self.scanned = self.history.end
        #: The radio's offset, which `samples` still hold.
        self.dc = 0j
        self._notches = Notches(self.history, self.cell)

    def append(self, samples: Frames) -> None:
        """Add the stream's next `samples`, of which any that are not finite become zeros."""
        self._notches.append(background.finite(samples))

    def forget_before(self, position: int) -> None:
        """Nothing before this `position` will be asked for again."""
        self._notches.forget_before(position)
        self.history.forget_before(position)

    def samples(self, start: int, stop: int) -> Frames:
        """A view of those from `start` to `stop`."""
        return self.history.since(start)[: max(stop - start, 0)]

    def window(self, start: int, stop: int, margin: int = 0) -> tuple[Frames, float]:
        """From `start` to `stop` and a `margin` beyond, at unit power; and the amplitude."""
        first, size = max(start - margin, self.first), stop - start + 2 * margin
        samples = self.samples(first, self.scanned)
        window, level = centred(samples, self.dc, first - start + margin, size, margin)
        return window, level

    def power(self, start: int, stop: int) -> float:
        """That of the median cell from `start` to `stop`, so that no click counts."""
        window, level = self.window(start, stop)
        size = min(self.cell, len(window))
        powers = energy(window[: len(window) // size * size].reshape(-1, size)) / size
        return float(np.median(powers)) * level**2 + edges.SILENCE

    def burst(self, start: int, stop: int, floor: float = 0) -> HostBurst:
        """The stretch as a burst, over noise of the power `floor`, which is 0 if unknown."""
        margin = MARGIN_CELLS * self._host.cell
        window, level = self.window(start, stop, margin)
        snr = level**2 / floor - 1 if floor > 0 else math.nan
        return HostBurst(window, margin, self._host, start, level, snr)

    def edge(self, start: int, stop: int, step: int, floor: float) -> int:
        """As `edges.edge_within`, for the stretch from `start` to `stop`."""
        share = self._host.edge_share
        return edges.edge_within(self.samples(start, stop), step, self.cell, self.dc, floor, share)

    def is_host(self, start: int, stop: int, floor: float) -> bool:
        """Whether the stretch, over noise of the power `floor`, looks like the host's waveform."""
        if stop - start < MIN_CELLS * self.cell:
            return False
        burst = self.burst(start, min(stop, start + _MAX_JUDGED_CELLS * self.cell), floor)
        mean = burst.samples[burst.margin : -burst.margin].mean()
        # A radio's DC offset alone would pass for any host.
        varying, level = centred(burst.samples, mean, 0, len(burst.samples), burst.margin)
        if level < _MIN_SHARE_BESIDE_DC:
            return False
        return self._host.mismatch(burst._replace(samples=varying)) is None

    def is_noise(self, start: int, stop: int, floor: float) -> bool:
        """Whether the stretch is white, Gaussian, and not the host's. OFDM is the first two."""
        window = self.window(start, stop)[0]
        if not background.is_noisy(window, self.cell):
            return False
        return background.is_flat(window, self._band_share) and not self.is_host(start, stop, floor)

    def is_spell_of_noise(self, burst: HostBurst) -> bool:
        """Whether `burst` is weak, and its power swings more than a signal's with noise would."""
        if not burst.snr < _MAX_SNR_OF_NOISE:
            return False
        inside = burst.samples[burst.margin : -burst.margin]
        if background.power_swing(inside, self.cell) < 1 - (burst.snr / (1 + burst.snr)) ** 2 / 2:
            return False
        if burst.length < OPENING_CELLS * self.cell:
            return True
        return background.is_flat(inside, self._band_share) and bool(self._host.mismatch(burst))

    def lines(self, start: int, stop: int) -> background.Background | None:
        """The steady lines that are left in the stretch, if there are any."""
        return background.steady_lines(self.samples(start, stop) - np.complex64(self.dc), self.cell)

    def remove(self, lines: list[background.Line], start: int) -> None:
        """Take out the `lines` of a stretch, from its `start` on and for as long as they last."""
        self.dc += sum(line.amplitude for line in lines if not line.cycles)
        for line in lines:
            if line.cycles:
                self._notches.add(line, start, self.dc)

    def follow_dc(self, start: int, stop: int, floor: float) -> float:
        """Correct the offset by a stretch of silence. Returns its power `floor`, corrected too."""
        self.dc, floor = background.followed_dc(self.samples(start, stop), self.dc, floor)
        return floor
