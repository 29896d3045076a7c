"""Finds preambles in a stream, whatever their level and carrier offset.

It correlates the phase steps between symbols, which an offset only rotates, and it drops the
magnitudes, so that one threshold serves every level.
"""

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine
from ..frame.layout import PREAMBLE
from ..frame.pulse import RECEIVER_SPS, pulse_at

# Short enough that the guard keeps a strong burst's mean out of a weak neighbour.
_DC_BLOCK = 64
# Noise exceeds this about once in 2e4 samples, and the next stage sorts those out.
_THRESHOLD = 0.28
PEAK_REACH = 16
_PULSE_REACH = 3
# Steps are whole numbers up to this, so that a preamble's worth of them fits 16 bits.
_UNIT = 255
# The kernels are built for two samples a symbol.
_SPS = 2
# Positions at a time, so that every step's results stay in the cache.
_TILE = 2048
# The correlation takes the template in runs of so many symbols.
_RUN = 4

_SHORT_PULSE = pulse_at(np.arange(-_PULSE_REACH, _PULSE_REACH + 1) / RECEIVER_SPS)
_SHORT_PULSE = _SHORT_PULSE.astype(np.float32)
_MATCHED_PULSE = _SHORT_PULSE / np.float32(RECEIVER_SPS)
_TEMPLATE = np.append(0, (PREAMBLE[1:] * PREAMBLE[:-1]).real).astype(np.int16)
_RUNS = np.append(1, _TEMPLATE[1:]).reshape(-1, _RUN).astype(np.int16)
# Each run is its leading sign times one of the patterns that begin with +1.
_RUN_LEADS = _RUNS[:, 0].copy()
_RUN_SIGNS, _RUN_PATTERNS = np.unique(_RUNS * _RUNS[:, :1], axis=0, return_inverse=True)
_RUN_PATTERNS = _RUN_PATTERNS.ravel()
_OVERLAP = RECEIVER_SPS * len(_TEMPLATE) + 2 * _DC_BLOCK


@subroutine
def _filter(filtered: Values, parts: Values, pulse: Values) -> None:
    """On real and imaginary parts in turn. `parts` begins `_PULSE_REACH` samples earlier."""
    for i in range(len(filtered)):
        total = np.float32(0)
        for tap in range(2 * _PULSE_REACH + 1):
            total += pulse[tap] * parts[i + 2 * tap]
        filtered[i] = total


@kernel("complex64[rows, n]", "int64[rows, trials]", "int64")
def rough_symbols(windows: Frames, starts: Values, count: int) -> Frames:
    """Symbols through a short matched filter, from each of (rows, trials) first samples on."""
    symbols = np.empty((len(windows), starts.shape[1], count), np.complex64)
    parts, filtered = windows.view(np.float32), np.empty(_SPS * count, np.complex64)
    for row in range(len(windows)):
        for trial in range(starts.shape[1]):
            first = starts[row, trial] - _PULSE_REACH
            if first < 0 or first + len(filtered) + 2 * _PULSE_REACH > windows.shape[1]:
                raise ValueError("the symbols lie outside the window")
            _filter(filtered.view(np.float32), parts[row, 2 * first :], _MATCHED_PULSE)
            for i in range(count):
                symbols[row, trial, i] = filtered[_SPS * i]
    return symbols


@subroutine
def _remove_dc(centred: Values, parts: Values) -> None:
    for block in range(len(parts) // (2 * _DC_BLOCK)):
        first, real, imaginary = 2 * _DC_BLOCK * block, np.float32(0), np.float32(0)
        for i in range(_DC_BLOCK):
            real += parts[first + 2 * i] / np.float32(_DC_BLOCK)
            imaginary += parts[first + 2 * i + 1] / np.float32(_DC_BLOCK)
        for i in range(_DC_BLOCK):
            centred[first + 2 * i] = parts[first + 2 * i] - real
            centred[first + 2 * i + 1] = parts[first + 2 * i + 1] - imaginary


@subroutine
def _phases(cosines: Values, sines: Values, parts: Values) -> None:
    """Zero where a sample is zero or not finite."""
    zero, one = np.float32(0), np.float32(1)
    for i in range(len(cosines)):
        # In two steps, since the square of a very weak or very strong sample is out of range.
        rough = one / (abs(parts[2 * i]) + abs(parts[2 * i + 1]))
        x, y = parts[2 * i] * rough, parts[2 * i + 1] * rough
        fine = one / np.sqrt(x * x + y * y)
        is_usable = (fine > zero) & (fine < np.float32(2))
        cosines[i], sines[i] = x * fine if is_usable else zero, y * fine if is_usable else zero


@subroutine
def _steps(real: Values, imaginary: Values, cosines: Values, sines: Values) -> None:
    """Each phase against the one a symbol before it; the phases begin that much earlier."""
    unit = np.float32(_UNIT)
    for i in range(len(real)):
        x, y = unit * cosines[i + _SPS], unit * sines[i + _SPS]
        real[i] = np.int32(np.rint(x * cosines[i] + y * sines[i]))
        imaginary[i] = np.int32(np.rint(y * cosines[i] - x * sines[i]))


@subroutine
def _add_four(sums: Values, a: Values, b: Values, c: Values, d: Values, signs: Values) -> None:
    # A function of its own, since Numba 0.56 does not vectorise this loop within another.
    w, x, y, z = signs[0], signs[1], signs[2], signs[3]
    for i in range(len(sums)):
        sums[i] = np.int16(sums[i] + w * a[i] + x * b[i] + y * c[i] + z * d[i])


@subroutine
def _run_sums(tables: Values, steps: Values) -> None:
    """Each row of `tables` adds up runs of four steps, under one row of `_RUN_SIGNS`."""
    tables.fill(0)
    second, third, fourth = steps[_SPS:], steps[2 * _SPS :], steps[3 * _SPS :]
    for pattern in range(len(tables)):
        _add_four(tables[pattern], steps, second, third, fourth, _RUN_SIGNS[pattern])


@subroutine
def _correlate(sums: Values, steps: Values, tables: Values) -> None:
    """The template's 32 runs have only eight patterns, so each pattern is summed once."""
    _run_sums(tables, steps)
    # The runs count the first step, which is not part of the template.
    for i in range(len(sums)):
        sums[i] = -steps[i]
    flat = tables.ravel()
    places = _RUN_PATTERNS * tables.shape[1] + _SPS * _RUN * np.arange(len(_RUNS))
    for run in range(0, len(_RUNS), 4):
        a, b, c, d = places[run], places[run + 1], places[run + 2], places[run + 3]
        _add_four(sums, flat[a:], flat[b:], flat[c:], flat[d:], _RUN_LEADS[run:])


@kernel("complex64[n]")
def _scores(samples: Frames) -> Values:
    """From 0 to 1, for a preamble at each position; `samples` has a DC block spare at each end."""
    span, parts = _SPS * len(_TEMPLATE), samples.view(np.float32)
    scores = np.empty(len(samples) - span - 2 * _DC_BLOCK, np.float32)
    size = min(_TILE, len(scores)) + span
    centred = np.zeros(2 * (size + 2 * _DC_BLOCK), np.float32)
    filtered = np.empty(2 * (size + _SPS), np.float32)
    phases = np.empty((2, size + _SPS), np.float32)
    steps, sums = np.empty((2, size), np.int16), np.empty((2, size - span), np.int16)
    tables = np.empty((len(_RUN_SIGNS), size - _SPS * (_RUN - 1)), np.int16)
    full_scale = np.float32(1 / (_UNIT * (len(_TEMPLATE) - 1)))
    for start in range(0, len(scores), _TILE):
        _remove_dc(centred, parts[2 * start : 2 * start + len(centred)])
        _filter(filtered, centred[2 * (_DC_BLOCK - _SPS - _PULSE_REACH) :], _SHORT_PULSE)
        _phases(phases[0], phases[1], filtered)
        _steps(steps[0], steps[1], phases[0], phases[1])
        for part in range(2):
            _correlate(sums[part], steps[part], tables)
        tile = scores[start : start + _TILE]
        for i in range(len(tile)):
            real, imaginary = np.float32(sums[0, i]), np.float32(sums[1, i])
            tile[i] = full_scale * np.sqrt(real * real + imaginary * imaginary)
    return scores


@kernel("float32[n]")
def _peaks(scores: Values) -> Values:
    """Each i for which score i + reach passes the threshold and is the highest within reach."""
    peaks, count = np.empty(len(scores) // PEAK_REACH + 1, np.int64), 0
    for i in range(len(scores) - 2 * PEAK_REACH):
        score = scores[i + PEAK_REACH]
        if score > np.float32(_THRESHOLD):
            is_peak = True
            for j in range(PEAK_REACH):
                is_peak &= scores[i + j] < score and scores[i + PEAK_REACH + 1 + j] <= score
            peaks[count] = i
            count += is_peak
    return peaks[:count]


class PreambleSearch:
    """Works on a fixed grid of the stream, so that its results do not depend on the chunking."""

    def __init__(self) -> None:
        self._unscored = np.zeros(_DC_BLOCK, np.complex64)
        self._recent_scores = np.zeros(2 * PEAK_REACH, np.float32)
        self._scored = 0

    @property
    def settled(self) -> int:
        """Every preamble before this position has been reported."""
        return self._scored - PEAK_REACH

    def feed(self, samples: Frames) -> list[int]:
        """The stream positions of the first symbols of any preambles that are now certain."""
        waiting = np.concatenate([self._unscored, samples])
        count = max(len(waiting) - _OVERLAP, 0) // _DC_BLOCK * _DC_BLOCK
        self._unscored = waiting[count:]
        if not count:
            return []
        new_scores = _scores(waiting[: count + _OVERLAP])
        scores = np.concatenate([self._recent_scores, new_scores])
        peaks = _peaks(scores) + self.settled
        self._recent_scores = scores[-2 * PEAK_REACH :]
        self._scored += count
        return list(peaks.tolist())


def find_in_rows(rows: Frames, first: int, count: int) -> tuple[Values, Values]:
    """The row and the column of each preamble that begins in `count` columns from `first` on."""
    scores = _scores(np.pad(rows.ravel(), (0, _OVERLAP)))
    indices, columns = np.divmod(_peaks(scores) + PEAK_REACH + _DC_BLOCK, rows.shape[1])
    is_inside = (first <= columns) & (columns < first + count)
    return indices[is_inside], columns[is_inside]


def mean_steps(symbols: Frames) -> Frames:
    """For rows of a preamble's symbols: the score as a magnitude, and the offset as an angle."""
    steps = np.exp(1j * np.angle(symbols[:, 1:] * symbols[:, :-1].conj()))
    means: Frames = (steps * _TEMPLATE[1:]).mean(axis=1)
    return means
