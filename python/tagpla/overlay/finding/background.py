"""What lies under the bursts: noise, the radio's DC offset, and other people's steady carriers.

A signal may have spectral lines of its own, and at DC too. So a line counts as background only if
it is there in the silence, and is the same under the bursts.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values
from ...core.vectors import energy
from ...kernels import kernel
from ...link.sync.tones import shift, strongest_tone

# Beyond this, a sample's square would overflow.
_MAX_MAGNITUDE = 1e15
_MAX_LINES = 4
# Lines are found even where only one row in this many is silent.
_ROWS_PER_QUIET_ROW = 10
_MIN_DC_OVER_CHANCE = 8
# A line is worth removing if it has this share of the power in the quietest cells.
_MIN_LINE_SHARE = 0.25
# Over the spectrum around it.
_MIN_LINE_OVER_CHANCE = 30
# The share of its amplitude by which a line may differ between quiet cells and loud ones.
_MAX_LINE_CHANGE = 0.3
# Loud cells with this many times the quiet ones' power hold a burst.
_MIN_BURST_OVER_QUIET = 3.0
# The share of a carrier's power that its drift, or a tag on it, may leave behind.
_MAX_CARRIER_MISFIT = 0.01
# Of the variance that the power of Gaussian noise has.
_MIN_NOISE_VARIANCE = 0.75
# The bins across the noise's band, and how far the highest may stand out, beside chance.
_FLAT_BINS = 16
_MAX_RIPPLE = 1.2
# Fading is slow against a row of this many cells.
_CELLS_PER_ROW = 4


def finite(samples: Frames) -> Frames:
    """`samples` as complex64, with zeros for NaN, infinity and absurd values."""
    samples = np.ascontiguousarray(samples, np.complex64)
    parts = samples.view(np.float32)
    if not len(parts) or -_MAX_MAGNITUDE < parts.min() <= parts.max() < _MAX_MAGNITUDE:
        return samples
    with np.errstate(over="ignore"):
        return np.where(np.abs(samples) < _MAX_MAGNITUDE, samples, np.complex64(0))


@kernel("complex64[n]", "complex128", "float64")
def followed_dc(silence: Frames, dc: complex, floor: float) -> Any:
    """The DC offset and the noise power, as far as `silence` corrects `dc` and `floor`."""
    error, power = 0j, 0.0
    for sample in silence:
        error += sample - dc
        power += (sample.real - dc.real) ** 2 + (sample.imag - dc.imag) ** 2
    if not len(silence):
        return dc, floor
    error /= len(silence)
    noise = max(power / len(silence) - abs(error) ** 2, 0.0)
    # Drawn back as far as the noise explains it, so that a short gap adds none of its own.
    chance = _MIN_DC_OVER_CHANCE * noise / len(silence)
    if abs(error) ** 2 <= chance:
        return dc, floor
    return dc + error * (1 - chance / abs(error) ** 2), noise + 1e-80


def power_swing(samples: Frames, cell: int) -> float:
    """The variance of the power over its squared mean, without slow changes. Noise gives 1."""
    width = min(_CELLS_PER_ROW * cell, len(samples))
    rows = np.abs(samples[: len(samples) // width * width].reshape(-1, width)).astype(float) ** 2
    return float(rows.var(axis=1).sum() / ((rows.mean(axis=1) ** 2).sum() + 1e-300))


def is_flat(samples: Frames, band_share: float) -> bool:
    """Whether no part of the spectrum stands out, in the share of the band that noise fills."""
    size = min(round(_FLAT_BINS / band_share), len(samples))
    rows = samples[: len(samples) // size * size].reshape(-1, size)
    powers = np.sort((np.abs(fft.fft(rows)) ** 2).sum(axis=0))
    usual = powers[min(int(size * (1 - band_share / 2)), size - 1)]
    return bool(powers[-1] <= usual * (_MAX_RIPPLE + 3.5 / np.sqrt(len(rows))))


def is_noisy(samples: Frames, cell: int, line_share: float = 0) -> bool:
    """Whether the power swings as that of Gaussian noise does, beside lines with this share."""
    return power_swing(samples, cell) > _MIN_NOISE_VARIANCE * (1 - line_share**2) - 1e-4


class Line(NamedTuple):
    """A steady tone. At zero cycles a sample, it is a DC offset."""

    cycles: float
    #: At the first sample.
    amplitude: complex


class Background(NamedTuple):
    lines: list[Line]
    #: The power that is left in the quiet cells.
    floor: float
    #: Whether bursts lie on top of the lines.
    has_bursts: bool


def _quiet_and_loud(powers: Values) -> tuple[Values, Values]:
    """The rows with the lowest `powers`, and those with the highest."""
    order = np.argsort(powers, kind="stable")
    count = max(len(order) // _ROWS_PER_QUIET_ROW, 2)
    return order[:count], order[-max(len(order) // 4, 1) :]


def _next_line(rows: Frames, cycles: float) -> tuple[Line, Frames] | None:
    """The line at `cycles`, if it is background, and the rows without it."""
    still = shift(rows.reshape(1, -1), np.array([-cycles])).reshape(rows.shape)
    means, variances = still.mean(axis=1), still.var(axis=1)
    quiet, loud = _quiet_and_loud(variances)
    # The median passes over the odd row in which a burst happens to be a tone like this one.
    amplitude = complex(np.median(means[quiet].real), np.median(means[quiet].imag))
    powers = variances + np.abs(means - amplitude) ** 2
    floor = powers[_quiet_and_loud(powers)[0]].mean()
    amplitude = complex(means[powers <= _MIN_BURST_OVER_QUIET * floor].mean())
    # A narrow band of noise, such as a neighbour's skirt, does not hold its phase.
    chance = _MIN_LINE_OVER_CHANCE * means.var() / len(means)
    if abs(amplitude) ** 2 <= max(_MIN_LINE_SHARE * floor, chance):
        return None
    change = abs(means[loud].mean() - amplitude)
    if change > _MAX_LINE_CHANGE * abs(amplitude) + 2 * means[loud].std() / np.sqrt(len(loud)):
        return None
    rest = shift((still - amplitude).reshape(1, -1), np.array([cycles])).reshape(rows.shape)
    return Line(cycles, amplitude), rest


def _may_hold_line(rows: Frames) -> bool:
    """A quick test, which most bursts fail. Between two bins, a line shows 0.4 of its power."""
    strongest = np.abs(fft.fft(rows.ravel(), fft.next_fast_len(rows.size))).max() / rows.size
    return bool(strongest**2 > 0.4 * _MIN_LINE_SHARE * energy(rows).min() / rows.shape[1])


def steady_lines(samples: Frames, cell: int) -> Background | None:
    """The DC offset and the carriers in `samples`, if any. It needs 8 of this `cell` or more."""
    whole: Frames = samples[: len(samples) // (2 * cell) * 2 * cell].reshape(-1, 2 * cell)
    scale = float(np.abs(whole.view(np.float32)).max()) or 1.0
    whole = whole * np.float32(1 / max(scale, 1e-30))
    rows = whole
    if not _may_hold_line(whole):
        return None
    lines: list[Line] = []
    while len(lines) < _MAX_LINES:
        flat = rows.reshape(1, -1)
        cycles, strength = (float(each[0]) for each in strongest_tone(flat, 0.5))
        if abs(flat.sum()) ** 2 > 0.9 * strength:
            cycles = 0.0
        if not (found := _next_line(rows, cycles)):
            break
        line, rows = found
        lines.append(line._replace(amplitude=scale * line.amplitude))
    if not lines:
        return None
    powers = energy(rows) / rows.shape[1]
    quiet, loud = _quiet_and_loud(powers)
    floor, total = powers[quiet].mean(), np.mean(np.abs(whole[quiet]) ** 2)
    if not is_noisy(whole[quiet].ravel(), cell, 1 - floor / total):
        return None
    misfit = _MAX_CARRIER_MISFIT * total if any(line.cycles for line in lines) else 0
    has_bursts = powers[loud].mean() > _MIN_BURST_OVER_QUIET * floor + misfit
    # The quietest cells alone would understate the noise.
    floor = powers[powers <= _MIN_BURST_OVER_QUIET * floor].mean()
    return Background(lines, float(floor) * scale**2, bool(has_bursts))
