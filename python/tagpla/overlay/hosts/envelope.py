"""What the hosts whose tag is on the amplitude share."""

import numpy as np
from scipy import fft, ndimage

from ...arrays import Values
from ...checks import check_number
from ...errors import ParameterError
from .host import Option

SYMBOL_RATE = Option("symbol_rate_hz", "--symbol-rate HZ", "for fsk and psk")

_MOST_SAMPLES_PER_SYMBOL = 1000
# Fading and gain control are slower than this many values.
_LEVEL_WINDOW = 65
# In median magnitudes, or about four deviations.
_MOST_ERROR = 6
#: The envelope of noise scatters by 0.52 of its mean, and that of OFDM too.
MOST_SCATTER = 0.42
# Over the spectrum around it, in power. Noise does not reach this.
_LEAST_LINE, _RATE_TOLERANCE = 20, 0.01


def samples_per_symbol(sample_rate_hz: float, symbol_rate_hz: float | None, least: float) -> float:
    if symbol_rate_hz is None:
        raise ParameterError("symbol_rate_hz", "must be given for this host")
    low, high = (sample_rate_hz / each for each in (_MOST_SAMPLES_PER_SYMBOL, least))
    rate_hz = check_number("symbol_rate_hz", symbol_rate_hz, low, high, "Hz")
    return sample_rate_hz / rate_hz


def relative_to_level(magnitudes: Values) -> Values:
    """Each against those around it, along the last axis. No impulse outweighs the rest."""
    levels = ndimage.uniform_filter1d(magnitudes, _LEVEL_WINDOW, mode="reflect")
    errors = magnitudes - levels
    limit = _MOST_ERROR * np.median(np.abs(errors)) if errors.size else 0
    bounded: Values = np.clip(errors, -limit, limit)
    return bounded


def scatter(magnitudes: Values) -> float:
    return float(magnitudes.std() / (magnitudes.mean() + 1e-30)) if magnitudes.size else np.inf


def rate_mismatch(feature: Values, sps: float, sample_rate_hz: float) -> str | None:
    """`feature` swings once a symbol. Only a line elsewhere, with none here, shows a mismatch."""
    powers = np.abs(fft.rfft(feature - feature.mean(), 2 * len(feature))) ** 2
    ratios = powers / (ndimage.uniform_filter1d(powers, 201) + 1e-30)
    rates = np.arange(len(ratios)) / (2 * len(feature))
    is_near = np.abs(rates * sps - 1) < _RATE_TOLERANCE + sps / len(feature)
    best = int(np.argmax(np.where(rates * sps > 0.1, ratios, 0)))
    if ratios[best] < _LEAST_LINE or ratios[is_near].max(initial=0) > _LEAST_LINE / 2:
        return None
    seen_hz = rates[best] * sample_rate_hz
    return f"its symbol rate looks like {seen_hz:.3g} Hz, not {sample_rate_hz / sps:.6g}"
