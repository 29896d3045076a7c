"""Takes strong tones and impulses out of samples, before anything is looked for in them."""

import numpy as np

from ...arrays import Flags, Frames, Values
from ...core.averages import GLITCH_RATIO
from ...core.vectors import copy_into, energy, scale
from ...kernels import ROWS_IN_CACHE, kernel, subroutine
from .history import normalized
from .tones import shift, strongest_tone

#: A tone is fitted over this many samples. The fit takes under 1 % of a signal's power with it.
SEGMENT = 512
_MOST_TONES = 4
# Of a segment's power. Chance gives a tenth of this, and the excision copes with weaker tones.
_LEAST_TONE_SHARE = 0.2
# Our signal has no memory this long. There are two, since two tones can cancel at one lag.
_TONE_LAGS = np.array([7, 12])
_RAMP = np.linspace(-1, 1, SEGMENT, dtype=np.float32)
_RAMP /= np.linalg.norm(_RAMP)

_NEAR_UNIT_POWER = 0.9
_BLOCK = 64
# Times the usual power. Noise passes the first once in 3,000 samples; the second takes the ringing.
_IMPULSE, _RINGING, _RINGING_SAMPLES = 8, 3, 6


@subroutine
def _lagged_product(real: Values, imaginary: Values, lag: int) -> complex:
    later_real, later_imaginary = real[lag:], imaginary[lag:]
    x = y = np.float32(0)
    for i in range(len(later_real)):
        x += later_real[i] * real[i] + later_imaginary[i] * imaginary[i]
        y += later_imaginary[i] * real[i] - later_real[i] * imaginary[i]
    return complex(x, y)


@kernel("complex64[rows, n]", "int64[lags]")
def autocorrelations(segments: Frames, lags: Values) -> Frames:
    """Without the mean, and relative to the power. Zero for silence, or for what is not finite."""
    size, results = segments.shape[1], np.zeros((len(segments), len(lags)), np.complex64)
    real, imaginary = np.empty(size, np.float32), np.empty(size, np.float32)
    for row in range(len(segments)):
        x = y = level = np.float32(0)
        for i in range(size):
            real[i], imaginary[i] = segments[row, i].real, segments[row, i].imag
        for i in range(size):
            x, y, level = x + real[i], y + imaginary[i], level + abs(real[i]) + abs(imaginary[i])
        x, y, gain = x / np.float32(size), y / np.float32(size), np.float32(size) / level
        power = np.float32(0)
        for i in range(size):
            real[i], imaginary[i] = gain * (real[i] - x), gain * (imaginary[i] - y)
            power += real[i] * real[i] + imaginary[i] * imaginary[i]
        if 0 < power < np.inf:
            for index in range(len(lags)):
                results[row, index] = _lagged_product(real, imaginary, abs(lags[index])) / power
    return results


def _without_tones(segments: Frames) -> Frames:
    """Each tone gets an amplitude and its slope, which takes up the error in its frequency."""
    segments, levels = normalized(segments)
    rows: Values = np.arange(len(segments))
    for _ in range(_MOST_TONES):
        cycles, powers = strongest_tone(segments[rows], 0.5)
        is_tone = powers > _LEAST_TONE_SHARE * SEGMENT * energy(segments[rows])
        rows, cycles = rows[is_tone], cycles[is_tone]
        if not len(rows):
            break
        still = shift(segments[rows], -cycles)
        still -= still.mean(axis=1)[:, None] + (still * _RAMP).sum(axis=1)[:, None] * _RAMP
        segments[rows] = shift(still, cycles)
    return scale(segments, levels)


@kernel("complex64[rows, n]")
def _has_tone(rows: Frames) -> Flags:
    has_tone: Flags = (np.abs(autocorrelations(rows, _TONE_LAGS)) > _LEAST_TONE_SHARE).sum(1) > 0
    return has_tone


def cancel_tones(windows: Frames) -> Frames:
    """For rows of at least a `SEGMENT`. With no tone in any, it returns `windows` itself."""
    if not len(rows := np.flatnonzero(_has_tone(windows))):
        return windows
    windows, spare = windows.copy(), windows.shape[1] % SEGMENT
    if spare:
        # What is left over is fitted in a segment that overlaps the one before.
        windows[rows, -spare:] = _without_tones(windows[rows, -SEGMENT:])[:, -spare:]
    whole = np.s_[rows, : windows.shape[1] - spare]
    windows[whole] = _without_tones(windows[whole].reshape(-1, SEGMENT)).reshape(len(rows), -1)
    return windows


@subroutine
def _median_of_five(values: Values) -> float:
    a, b, c, d = values[0], values[1], values[3], values[4]
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return float(max(min(low, high), min(max(low, high), values[2])))


@kernel("complex64[rows, n]")
def blank_impulses(windows: Frames) -> Frames:
    """Zero the samples that stand far above the blocks around them, in windows of unit power."""
    size, blocks = windows.shape[1], windows.shape[1] // _BLOCK
    if blocks < 5:
        raise ValueError("too few samples to tell what is usual")
    blanked, powers = np.empty(windows.shape, np.complex64), np.empty(size, np.float32)
    means = np.empty(blocks, np.float32)
    for row in range(len(windows)):
        for i in range(size):
            blanked[row, i] = sample = windows[row, i]
            powers[i] = sample.real * sample.real + sample.imag * sample.imag
        for block in range(blocks):
            own, total = powers[_BLOCK * block :], np.float32(0)
            for i in range(_BLOCK):
                total += own[i]
            means[block] = total / _BLOCK
        for first in range(0, size, _BLOCK):
            usual = _median_of_five(means[min(max(first // _BLOCK - 2, 0), blocks - 5) :])
            own, limit = powers[first : first + _BLOCK], np.float32(_IMPULSE * usual)
            has_impulse = False
            for i in range(len(own)):
                has_impulse |= own[i] > limit
            for i in range(first, first + len(own) * has_impulse):
                if powers[i] > limit:
                    for near in range(
                        max(i - _RINGING_SAMPLES, 0), min(i + _RINGING_SAMPLES + 1, size)
                    ):
                        if powers[near] > _RINGING * usual:
                            blanked[row, near] = 0
    return blanked


@kernel("complex64[rows, n]")
def _blanked_and_doubtful(windows: Frames) -> tuple[Frames, Flags]:
    """All that most windows need; and which have a tone, or lost much to the blanking."""
    blanked, is_doubtful = np.empty(windows.shape, np.complex64), np.empty(len(windows), np.bool_)
    for first in range(0, len(windows), ROWS_IN_CACHE):
        rows = slice(first, first + ROWS_IN_CACHE)
        clean = blank_impulses(windows[rows])
        copy_into(blanked[rows], clean)
        has_lost = energy(clean) < _NEAR_UNIT_POWER * windows.shape[1]
        is_doubtful[rows] = has_lost | _has_tone(windows[rows])
    return blanked, is_doubtful


def cleaned(windows: Frames, levels: Values) -> tuple[Frames, Values, Flags]:
    """Windows with neither, again at about unit power; their levels; and which had a glitch."""
    blanked, is_doubtful = _blanked_and_doubtful(windows)
    levels, had_glitch = levels.copy(), np.zeros(len(windows), bool)
    if len(rows := np.flatnonzero(is_doubtful)):
        blanked[rows], shares, had_glitch[rows] = _cleaned_fully(windows[rows])
        levels[rows] *= shares
    return blanked, levels, had_glitch


def _cleaned_fully(windows: Frames) -> tuple[Frames, Values, Flags]:
    """As `cleaned`, with the share of each window's level that is left."""
    toneless, had_glitch = cancel_tones(windows), np.zeros(len(windows), bool)
    windows, shares = blank_impulses(toneless), np.ones(len(windows))
    if len(rows := np.flatnonzero(energy(windows) < _NEAR_UNIT_POWER * windows.shape[1])):
        had_glitch[rows] = energy(toneless[rows]) > GLITCH_RATIO * energy(windows[rows])
        windows[rows], shares[rows] = normalized(windows[rows])
    return windows, shares, had_glitch
