"""What the hosts whose tag is on the amplitude share."""

import functools
import math

import numpy as np
from scipy import fft, ndimage

from ...arrays import Values
from ...checks import check_number
from ...errors import ParameterError
from .host import Option

SYMBOL_RATE = Option(
    "symbol_rate_hz", "--symbol-rate HZ", "for fsk and psk; for afsk, 1200 by default"
)

_MAX_SAMPLES_PER_SYMBOL = 20_000
# Of the amplitude, up or down. It keeps the peaks within 2 dB.
_MAX_SWING = 0.25
# A parabola follows the power of a channel that fades at 10 Hz for this long.
_LEVEL_WINDOW_S = 0.02
# In the tag's values. A parabola through fewer would take too much of the tag for fading.
_MIN_LEVEL_WINDOW = 16
_MAX_LEVEL_WINDOW = 128
# Of the mean power nearby. A parabola may dip below zero in a deep fade.
_MIN_LEVEL = 0.05
# The values over which the noise is measured, to weigh each by it.
_NOISE_WINDOW = 32
# In median magnitudes, or about four deviations.
_MAX_ERROR = 6
#: The envelope of noise scatters by 0.52 of its mean, and that of OFDM too.
MAX_SCATTER = 0.42
# Over the spectrum around it, in power. Noise does not reach this.
_MIN_LINE = 20
#: How far a modem's symbol rate may be from the one that the user names.
RATE_TOLERANCE = 0.007


def samples_per_symbol(sample_rate_hz: float, symbol_rate_hz: float | None, least: float) -> float:
    """The ratio of the two rates, which must be `least` or more."""
    if symbol_rate_hz is None:
        raise ParameterError("symbol_rate_hz", "must be given for this host")
    low, high = (sample_rate_hz / each for each in (_MAX_SAMPLES_PER_SYMBOL, least))
    rate_hz = check_number("symbol_rate_hz", symbol_rate_hz, low, high, "Hz")
    return sample_rate_hz / rate_hz


def swing_limit(values: Values, most_power: float) -> float:
    """The largest change of amplitude. It grows if the user asks for more than `most_power`."""
    power = float(np.mean(values**2)) if len(values) else 0.0
    return _MAX_SWING * math.sqrt(max(power / most_power, 1))


@functools.lru_cache(maxsize=16)
def _parabolas(window: int) -> Values:
    """(3, window): an orthonormal basis of the polynomials up to the second degree."""
    basis: Values = np.linalg.qr(np.vander(np.linspace(-1, 1, window), 3))[0].T
    return basis


def _local_level(powers: Values, window: int) -> Values:
    """The least-squares parabola through each one's neighbours (Savitzky and Golay, 1964)."""
    half = min(window, len(powers) - 1) // 2
    basis = _parabolas(2 * half + 1)
    first = basis @ powers[: 2 * half + 1] @ basis[:, :half]
    middle = np.correlate(powers, basis[:, half] @ basis)
    last = basis @ powers[-2 * half - 1 :] @ basis[:, half + 1 :]
    floor = _MIN_LEVEL * ndimage.uniform_filter1d(powers, 2 * half + 1)
    levels: Values = np.maximum(np.concatenate([first, middle, last]), np.maximum(floor, 1e-30))
    return levels


def relative_gains(powers: Values, value_rate_hz: float, points: int = 1) -> Values:
    """How far each amplitude is over the channel's own, as a share of that.

    `powers` has `points` entries for each of the tag's values, which come at `value_rate_hz`.
    The level is fitted to powers, since those stay smooth through a fade, where amplitudes do not.
    """
    if len(powers) < 3:
        return np.zeros(len(powers))
    powers = np.maximum(powers.astype(np.float64), 0)
    window = min(max(_LEVEL_WINDOW_S * value_rate_hz, _MIN_LEVEL_WINDOW), _MAX_LEVEL_WINDOW)
    gains: Values = np.sqrt(powers / _local_level(powers, round(points * window))) - 1
    return gains


def without_outliers(errors: Values) -> Values:
    """So that no impulse outweighs the rest."""
    limit = _MAX_ERROR * np.median(np.abs(errors)) if errors.size else 0
    bounded: Values = np.clip(errors, -limit, limit)
    return bounded


def weighted(gains: Values, points: int = 1) -> Values:
    """`gains`, with `points` for each value, turned down where a fade makes them noisy."""
    if not len(gains):
        return gains
    gains = without_outliers(gains)
    variances = ndimage.uniform_filter1d(gains**2, points * _NOISE_WINDOW + 1)
    # The usual variance wanders by chance, and weights that followed it would add noise.
    usual = 1.3 * np.median(variances) + 1e-30
    result: Values = gains * usual / np.maximum(variances, usual)
    return result


def scatter(powers: Values, value_rate_hz: float, points: int = 1) -> float:
    """The deviation of the amplitudes from the channel's own. The arguments are as for gains."""
    if len(powers) < 3:
        return np.inf
    amplitudes = 1 + relative_gains(powers, value_rate_hz, points)
    return float(amplitudes.std() / amplitudes.mean()) if amplitudes.any() else np.inf


def rate_mismatch(feature: Values, sps: float, sample_rate_hz: float) -> str | None:
    """`feature` swings once a symbol. Only a line elsewhere, with none here, shows a mismatch."""
    if len(feature) < 2:
        return None
    powers = np.abs(fft.rfft(feature - feature.mean(), 2 * len(feature))) ** 2
    ratios = powers / (ndimage.uniform_filter1d(powers, 201) + 1e-30)
    rates = np.arange(len(ratios)) / (2 * len(feature))
    is_near = np.abs(rates * sps - 1) < RATE_TOLERANCE + sps / len(feature)
    best = int(np.argmax(np.where(rates * sps > 0.1, ratios, 0)))
    if ratios[best] < _MIN_LINE or ratios[is_near].max(initial=0) > _MIN_LINE / 2:
        return None
    seen_hz = rates[best] * sample_rate_hz
    return f"its symbol rate looks like {seen_hz:.3g} Hz, not {sample_rate_hz / sps:.6g}"
