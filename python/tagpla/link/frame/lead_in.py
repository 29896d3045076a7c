"""What goes before a burst so that it can be found, and its header read, far below 0 dB.

A chirp, a sync word, copies of the header with a pilot in every eight symbols, and silence. The
burst itself follows unchanged, so a strong one can be received with no thought of its lead-in.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, Values
from ...core.modulation import modulate
from .coding import public_bits
from .layout import HEAD_SYMBOLS, HEADER_SYMBOLS, data_of, known_symbols
from .pulse import GUARD_SYMBOLS, ROLL_OFF

#: From here up, a burst needs no lead-in.
PLAIN_SNR_DB = 2
#: The chirp sweeps the flat part of the pulse's band, in cycles a symbol.
SWEEP = 1 - ROLL_OFF
# Energies over the noise density, at the least SNR. Each is missed less than once in 100 bursts.
_SYNC_ENERGY, _HEADER_ENERGY = 48, 540
_SYNC_STEP, _LEAST_SYNC_SYMBOLS = 32, 128
_DATA_PER_PILOT = 7


def chirp_at(times: Values, length: int) -> Frames:
    """`times` are in symbols from its start."""
    chirp: Frames = np.exp(1j * np.pi * SWEEP / length * (times - length / 2) ** 2)
    return chirp.astype(np.complex64)


@dataclass(frozen=True)
class LeadIn:
    #: Of the chirp, and of the sync word too.
    length: int
    copies: int

    @functools.cached_property
    def _places(self) -> Values:
        """Of the copies' symbols, counted from the sync word's first."""
        index = np.arange(self.copies * HEADER_SYMBOLS)
        return self.length + index + index // _DATA_PER_PILOT

    @functools.cached_property
    def _pattern(self) -> Frames:
        """Public symbols: the sync word, the pilots, and between those the copies' scrambler."""
        return modulate(public_bits("lead-in", 2 * (int(self._places[-1]) + 1)), "qpsk")

    @property
    def sync_word(self) -> Frames:
        return self._pattern[: self.length]

    @property
    def delay(self) -> int:
        """The symbols from the sync word's first to the burst's first."""
        return len(self._pattern) + GUARD_SYMBOLS

    @property
    def symbols(self) -> int:
        return self.length + self.delay

    def _after_chirp(self, headers: Frames) -> Frames:
        symbols = np.tile(np.pad(self._pattern, (0, GUARD_SYMBOLS)), (len(headers), 1))
        symbols[:, self._places] *= np.tile(headers, self.copies)
        return symbols

    def before(self, bursts: Frames) -> Frames:
        """(bursts, symbols), each with its lead-in."""
        chirps = np.tile(chirp_at(np.arange(self.length), self.length), (len(bursts), 1))
        return np.hstack([chirps, self._after_chirp(data_of(bursts[:, :HEAD_SYMBOLS])), bursts])

    def known(self, header: Frames | None, symbols: int) -> Frames:
        """From the sync word to the end of a burst of `symbols`, with zeros for what is unknown."""
        headers = np.zeros((1, HEADER_SYMBOLS), np.complex64) if header is None else header[None]
        known: Frames = np.append(self._after_chirp(headers), known_symbols(headers, symbols))
        return known

    def mean_header(self, heard: Frames) -> Frames:
        """Over the copies and the burst's own, from symbols that begin with the sync word."""
        copies = (heard[self._places] * self._pattern[self._places].conj()).reshape(self.copies, -1)
        own = data_of(heard[None, self.delay : self.delay + HEAD_SYMBOLS])
        mean: Frames = np.vstack([copies, own]).mean(axis=0)
        return mean


@functools.cache
def lead_in_for(min_snr_db: float | None) -> LeadIn | None:
    """The SNR is rounded down to a whole decibel, so that no rounding error parts the two ends."""
    if min_snr_db is None or min_snr_db >= PLAIN_SNR_DB:
        return None
    noise = 10 ** (-math.floor(min_snr_db) / 10)
    length = max(math.ceil(_SYNC_ENERGY * noise / _SYNC_STEP) * _SYNC_STEP, _LEAST_SYNC_SYMBOLS)
    return LeadIn(length, math.ceil(_HEADER_ENERGY * noise / HEADER_SYMBOLS) - 1)
