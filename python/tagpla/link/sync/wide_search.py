"""Finds preambles over a range of carrier offsets, which may be many symbol rates wide.

The centre is searched all the time. The rest of the range is cut into lanes, by one transform for
each segment of the stream, and each lane gets the same search.
"""

import bisect
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...core.vectors import energy
from ..frame.layout import PREAMBLE_SYMBOLS
from ..frame.pulse import RECEIVER_SPS
from .carrier import MOST_CFO
from .downconverter import Downconverter
from .interference import SEGMENT, autocorrelations, cancel_tones
from .search import PEAK_REACH, PreambleSearch, find_in_rows, mean_steps, rough_symbols

# Offsets are in cycles a symbol. A lane loses little up to half of this from its middle.
_LANE_SPACING = 0.4
# Nearer than this, the centre's own search is as good.
_LEAST_OFFSET = 0.15
# Above the error of the estimate, so that a burst at the very edge of the range is kept.
_OFFSET_TOLERANCE = 0.05
# Noise passes this once in 2e6 samples. It is stricter than at the centre, as lanes are many.
_LEAST_SCORE = 0.34
#: A lane's samples for one segment: some before it, and a whole preamble after its last position.
_TILE, LEAD = 2 * SEGMENT, SEGMENT // 4
_MOST_SAMPLES_AT_ONCE = 1 << 18
_BINS = np.rint(fft.fftfreq(_TILE) * _TILE).astype(int)
_TAPER = np.clip(5 - 10 * np.abs(_BINS) / _TILE, 0, 1).astype(np.float32)

# Up to this offset most of a burst lies in the centre's band, and tilts its spectrum.
_VISIBLE_OFFSET = 0.65
# Three deviations of noise, and half of what a burst gives at the weakest usable signal.
_LEAST_TILT = 0.1


class Candidate(NamedTuple):
    position: int
    #: Near enough for the preamble's own fit. It is zero at the centre.
    offset: float


class Candidates:
    """Those that wait to be read, in order of position."""

    def __init__(self) -> None:
        self._waiting: list[Candidate] = []
        self._settled = -SEGMENT

    @property
    def earliest(self) -> int:
        """No candidate that is yet to be taken lies before this position."""
        return min([self._settled, *(c.position for c in self._waiting[:1])])

    def add(self, candidates: list[Candidate], settled: int) -> None:
        """Take the search's next `candidates`. It will find no other before `settled`."""
        self._waiting = sorted(self._waiting + candidates)
        self._settled = settled

    def take(self, latest: int, most: int) -> list[Candidate]:
        """About `most` candidates up to `latest`. Those that may be one burst come together."""
        positions = [candidate.position for candidate in self._waiting]
        count = min(bisect.bisect_left(positions, min(latest, self._settled) - PEAK_REACH), most)
        if count:
            count = bisect.bisect_right(positions, positions[count - 1] + PEAK_REACH)
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        return taken


def is_strongest_nearby(positions: Values, strengths: Values) -> Values:
    """One burst shows in several lanes, and a strong one in its sidelobes and its image too."""
    is_kept = np.ones(len(positions), bool)
    if len(positions) > 1 and np.diff(np.sort(positions)).min() <= PEAK_REACH:
        for index in np.argsort(-strengths):
            if is_kept[index]:
                is_kept[np.abs(positions - positions[index]) <= PEAK_REACH] = False
                is_kept[index] = True
    return is_kept


def _is_tilted(segments: Frames) -> Values:
    """The phase from one sample to the next shows where in the band the power lies."""
    steps = autocorrelations(segments, np.array([1]))[:, 0]
    is_tilted: Values = np.abs(steps.imag) > np.maximum(_LEAST_TILT, steps.real / 2)
    return is_tilted | (steps.real < -_LEAST_TILT)


class WideSearch:
    """Works on a fixed grid of the stream, so that its results do not depend on the chunking."""

    def __init__(self, stream: Downconverter, reach: float) -> None:
        self._stream, self._reach = stream, reach
        count = math.ceil(self._reach / _LANE_SPACING - 0.501) if self._reach > MOST_CFO else 0
        steps = np.arange(-count, count + 1)
        self._lanes = np.rint(steps[steps != 0] * _LANE_SPACING * _TILE / RECEIVER_SPS).astype(int)
        self._centre, self._next = PreambleSearch(), 0
        self._unsearched: Frames = np.zeros(0, np.complex64)
        # Of the newest segment, whose tile waits for the one after it.
        self._was_tilted = np.zeros(0, bool)

    @property
    def settled(self) -> int:
        """Every candidate before this position has been reported."""
        return min(self._centre.settled, self._next - SEGMENT)

    def feed(self, centred: list[Frames]) -> list[Candidate]:
        """Search the whole segments that the stream's next `centred` parts complete."""
        fresh = np.concatenate([self._unsearched, *centred])
        count = len(fresh) // SEGMENT
        self._unsearched = fresh[count * SEGMENT :]
        if not count:
            return []
        segments = cancel_tones(fresh[: count * SEGMENT].reshape(count, SEGMENT))
        candidates = [Candidate(at, 0.0) for at in self._centre.feed(segments.ravel())]
        if len(self._lanes):
            candidates += self._off_centre(self._suspects(segments))
        self._next += count * SEGMENT
        return candidates

    def _suspects(self, segments: Frames) -> Values:
        """The starts of the segments in which a burst may begin off centre."""
        is_blind = self._reach > _VISIBLE_OFFSET
        newest = np.ones(len(segments), bool) if is_blind else _is_tilted(segments)
        is_tilted = np.concatenate([self._was_tilted, newest])
        indices = np.flatnonzero(is_tilted[:-1] | is_tilted[1:]) - len(self._was_tilted)
        self._was_tilted = is_tilted[-1:]
        return self._next + SEGMENT * indices

    def _off_centre(self, starts: Values) -> Iterator[Candidate]:
        size = _TILE * max(len(self._lanes), int(self._stream.samples_per_symbol))
        step = max(_MOST_SAMPLES_AT_ONCE // size, 1)
        for first in range(0, len(starts), step):
            yield from self._search_tiles(starts[first : first + step] - LEAD)

    def _search_tiles(self, starts: Values) -> Iterator[Candidate]:
        raw, levels = self._stream.raw_windows(starts, _TILE // RECEIVER_SPS)
        spectra = fft.fft(raw, overwrite_x=True).take(self._lanes[:, None] + _BINS, 1, mode="wrap")
        rows = cancel_tones(fft.ifft(spectra * _TAPER, overwrite_x=True).reshape(-1, _TILE))
        indices, columns = find_in_rows(rows, LEAD, SEGMENT)
        if not len(indices):
            return
        tiles, lanes = np.divmod(indices, len(self._lanes))
        symbols = rough_symbols(rows[indices], columns[:, None], PREAMBLE_SYMBOLS)[:, 0]
        steps, positions = mean_steps(symbols), starts[tiles] + columns
        offsets = self._lanes[lanes] * RECEIVER_SPS / _TILE + np.angle(steps) / (2 * np.pi)
        strengths = np.abs(steps) ** 2 * energy(symbols) * levels[tiles] ** 2
        is_kept = is_strongest_nearby(positions, strengths) & (np.abs(steps) > _LEAST_SCORE)
        is_kept &= (np.abs(offsets) > _LEAST_OFFSET) & (
            np.abs(offsets) < self._reach + _OFFSET_TOLERANCE
        )
        yield from map(Candidate, positions[is_kept].tolist(), offsets[is_kept].tolist())
