"""Demodulates a burst with its lead-in, where no single symbol says anything.

Timing, clock drift and frequency are searched together, over all that is known of the burst.
There is no equaliser: this far below the noise, echoes do less harm than estimating them would.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ..frame.layout import PREAMBLE_SYMBOLS, SLOT
from ..frame.pulse import RECEIVER_SPS
from .timing import BLOCK, HOP, MARGIN, MOST_CLOCK_ERROR, matched_spectra, sample_symbols
from .tones import shift, strongest_tone

_STEPS_A_SYMBOL = 8
# The burst is cut into about this many stretches, in each of which timing and phase stand still.
_STRETCHES = 48
# In slots. Below this a window holds too few pilots.
_SHORTEST_WINDOW = 8


class Track(NamedTuple):
    """A burst's course through its window."""

    #: Of the first symbol, in symbols; and what each further symbol adds.
    delay: float = 0.0
    drift: float = 0.0
    #: In cycles a symbol.
    cfo: float = 0.0

    def delay_at(self, symbol: float) -> float:
        return self.delay + self.drift * symbol


class WeakBurst(NamedTuple):
    #: At the sender's scale.
    symbols: Frames
    track: Track
    noise: float
    amplitude: float


def _correlations(spectra: Frames, known: Frames, blocks_a_stretch: int) -> Frames:
    """Of each stretch with its known symbols, by delay; (stretches, delays), circular in delay."""
    blocks = np.zeros((len(spectra), BLOCK), np.complex64)
    blocks[:, MARGIN:-MARGIN] = np.pad(known, (0, -len(known) % HOP)).reshape(-1, HOP)
    products = spectra * np.tile(fft.fft(blocks).conj(), RECEIVER_SPS)
    sums = np.add.reduceat(products, np.arange(0, len(products), blocks_a_stretch))
    padded = np.zeros((len(sums), _STEPS_A_SYMBOL * BLOCK), np.complex64)
    padded[:, :BLOCK], padded[:, -BLOCK:] = sums[:, :BLOCK], sums[:, BLOCK:]
    correlations: Frames = fft.ifft(padded, overwrite_x=True)
    return correlations


def _best_track(spectra: Frames, known: Frames, near: Track, drift_reach: float) -> Track:
    """The most likely delay and drift, and what is left of the carrier offset."""
    blocks = -(-len(spectra) // _STRETCHES)
    correlations = _correlations(spectra, known, blocks)
    middles = blocks * HOP * (np.arange(len(correlations)) + 0.5)
    step = 1 / _STEPS_A_SYMBOL
    drift_steps = int(drift_reach * len(known) / step) + 1
    delays, drifts = (
        grid.reshape(-1, 1)
        for grid in np.meshgrid(
            near.delay + step * np.arange(-5, 6),
            near.drift + step / len(known) * np.arange(-drift_steps, drift_steps + 1),
        )
    )
    columns = np.rint((delays + drifts * middles) / step).astype(int) % correlations.shape[1]
    cycles, powers = strongest_tone(correlations[np.arange(len(middles)), columns], 0.5)
    best = int(np.argmax(powers))
    return Track(float(delays[best, 0]), float(drifts[best, 0]), cycles[best] / (blocks * HOP))


def _phases(products: Frames) -> Frames:
    """The phase in each slot, under the window that best predicts a slot from its neighbours."""
    count = len(products)
    # A triangle is the second difference of the twice-summed series.
    twice = np.pad(products.astype(complex), (2 * count + 1, 2 * count)).cumsum().cumsum()
    slots = 2 * count + np.arange(count)
    best, highest, reach = products, -np.inf, 2 * count
    while reach >= _SHORTEST_WINDOW:
        sums = twice[slots + reach] - 2 * twice[slots] + twice[slots - reach]
        others = sums - reach * products
        fit = ((products * others.conj()).real / (np.abs(others) + 1e-30)).sum()
        if fit > highest:
            best, highest = sums, fit
        reach //= 2
    phases: Frames = (best / (np.abs(best) + 1e-30)).astype(np.complex64)
    return phases


def demodulate_weak(window: Frames, known: Frames, near: Track | None = None) -> WeakBurst:
    """`known` has zeros for unknown symbols. `near` is the track of an earlier, shorter window."""
    drift_reach = MOST_CLOCK_ERROR if near is None else MOST_CLOCK_ERROR / 3
    near = near or Track()
    spectra = matched_spectra(window[None], np.array([near.cfo]))
    track = _best_track(spectra[0], known, near, drift_reach)
    delays: Values = np.array([track.delay_at(PREAMBLE_SYMBOLS / 2)])
    symbols = sample_symbols(spectra, delays, np.array([track.drift]), len(known))
    symbols = shift(symbols, np.array([-track.cfo]))[0]
    slots = np.add.reduceat(symbols * known.conj(), np.arange(0, len(known), SLOT))
    symbols *= np.repeat(_phases(slots).conj(), SLOT)[: len(known)]
    heard, sent = symbols[known != 0], known[known != 0]
    amplitude = abs((heard * sent.conj()).mean())
    noise = np.mean(np.abs(heard / amplitude - sent) ** 2)
    track = track._replace(cfo=near.cfo + track.cfo)
    return WeakBurst(symbols / amplitude, track, float(noise), float(amplitude))
