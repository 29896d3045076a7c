"""Why Bob accepted nothing, as far as a stretch of his samples and his verdicts can tell."""

from collections import Counter

import numpy as np
from scipy import fft

from ..arrays import Frames, Values
from .pulse import ROLL_OFF, Rates
from .receiver import Receiver

_BINS = 256
# A hundred averaged spectra of noise ripple by less than this.
_SIGNAL_OVER_NOISE = 2.0
_CLIPPED_SHARE = 0.02


def _spectrum(samples: Frames) -> Values:
    """Power by frequency, from −½ to ½ of the rate, without DC."""
    rows = (samples - samples.mean())[: len(samples) // _BINS * _BINS].reshape(-1, _BINS)
    power: Values = fft.fftshift((np.abs(fft.fft(rows * np.hanning(_BINS))) ** 2).mean(axis=0))
    return power


def _has_header(samples: Frames, rates: Rates) -> bool:
    return any(burst.header for burst in Receiver(rates, lambda header: False).feed(samples))


def is_clipped(samples: Frames) -> bool:
    """Many values at the very edge of their range, wherever a driver has put that edge."""
    parts = np.abs(samples.view(np.float32))
    return bool(parts.max() > 0.9 and np.mean(parts > 0.98 * parts.max()) > _CLIPPED_SHARE)


def _from_samples(samples: Frames, rates: Rates) -> str | None:
    if len(samples) < 8 * _BINS or not samples.std() > 0:
        return "no signal: the radio gave no samples, or only silence"
    if is_clipped(samples):
        return "clipping: the samples reach full scale. Lower --gain, or add attenuation"
    if _has_header(samples, rates):
        return None
    if _has_header(samples.conj(), rates):
        return "I and Q are swapped, or the spectrum is inverted. Swap them back at one end"
    power = _spectrum(samples)
    floor = np.percentile(power, 20)
    is_signal = power > floor + max((_SIGNAL_OVER_NOISE - 1) * floor, (power.max() - floor) / 20)
    if is_signal.sum() < 4:
        return "no signal: only noise. Check --freq, --gain, --antenna, and that Alice is sending"
    centre = float(
        np.average(fft.fftshift(fft.fftfreq(_BINS))[is_signal], weights=power[is_signal])
    )
    if _has_header(samples * np.exp(-2j * np.pi * centre * np.arange(len(samples))), rates):
        offset_khz = centre * rates.sample_rate_hz / 1e3
        return f"the offset is out of range: Alice is {offset_khz:+.0f} kHz away. Retune --freq"
    width_khz = is_signal.mean() * rates.sample_rate_hz / 1e3
    expected_khz = (1 + ROLL_OFF * 0.7) * rates.symbol_rate_hz / 1e3
    return (
        f"a signal {width_khz:.0f} kHz wide, where Alice's is {expected_khz:.0f}, but no readable "
        "burst. It is too weak, another's, or at another --rate or --symbol-rate"
    )


def likely_cause(reasons: Counter[str], loudest: Frames, rates: Rates) -> str | None:
    """`reasons` counts those of his verdicts on bursts whose header he read."""
    with np.errstate(all="ignore"):
        in_samples = _from_samples(np.nan_to_num(loudest, posinf=0, neginf=0), rates)
    if not reasons:
        return in_samples
    reason = reasons.most_common(1)[0][0]
    if reason.startswith("sent "):
        return f"the bursts were {reason}. Give both ends the same key and settings"
    return in_samples if in_samples and in_samples.startswith("clipping") else reason
