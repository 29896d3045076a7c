"""What real air, and a cheap receiver, do to a stream of bursts."""

from fractions import Fraction

import numpy as np
from scipy import signal

from support.signals import noise

DONGLE_HZ, DONGLE_OFFSET_HZ = 2_400_000, 310_000


def noisy(samples, power, seed=1):
    return samples + np.float32(power**0.5) * noise(seed, len(samples))


def faded(samples, rate_hz, doppler_hz=10, seed=1):
    """Flat Rayleigh fading of unit mean power, as a sum of rays from all around (Clarke, 1968)."""
    rng = np.random.default_rng(seed)
    angles, phases = rng.uniform(0, 2 * np.pi, (2, 32, 1))
    times_s = np.arange(len(samples)) / rate_hz
    coarse_s = np.arange(0, times_s[-1] + 1 / doppler_hz, 0.005 / doppler_hz)
    rays = np.exp(1j * (2 * np.pi * doppler_hz * np.cos(angles) * coarse_s + phases))
    gains = np.interp(times_s, coarse_s, rays.sum(axis=0) / len(rays) ** 0.5)
    return (samples * gains).astype(np.complex64)


def spans(samples, least_gap=100):
    """The start and stop of each burst, in a stream whose gaps are exact zeros."""
    loud = np.flatnonzero(samples)
    breaks = np.flatnonzero(np.diff(loud) > least_gap)
    return list(zip(loud[np.r_[0, breaks + 1]], loud[np.r_[breaks, -1]] + 1, strict=True))


def start_lost(samples, share=0.05):
    """As when an amplifier or a squelch is slow. The gaps must be exact zeros."""
    cut = samples.copy()
    for start, stop in spans(samples):
        cut[start : start + round(share * (stop - start))] = 0
    return cut


def resampled(samples, ratio):
    """With `ratio` times as many samples. At 1/1.005, the symbols come 0.5 % too fast."""
    fraction = Fraction(ratio).limit_denominator(1000)
    up, down = fraction.numerator, fraction.denominator
    return signal.resample_poly(samples, up, down, window=("kaiser", 8)).astype(np.complex64)


def rate_off(samples, error=0.005):
    """Each burst plays faster by `error`, and begins when it did. The gaps must be exact zeros."""
    changed = np.zeros_like(samples)
    for start, stop in spans(samples):
        burst = resampled(samples[start:stop], 1 / (1 + error))
        changed[start : start + len(burst)] = burst
    return changed


def _tone(cycles, count):
    return np.exp(2j * np.pi * cycles * np.arange(count)).astype(np.complex64)


def through_dongle(samples, rate_hz, power, spacing_hz=50_000, seed=1):
    """Eight bits at `DONGLE_HZ`, with the channel at `DONGLE_OFFSET_HZ`.

    The DC offset is 10 dB over the signal's `power`. An FM neighbour, `spacing_hz` above the
    channel, is 20 dB over it. Add the channel's noise first.
    """
    wide = resampled(samples, DONGLE_HZ / rate_hz) / np.float32(power**0.5)
    wide *= _tone(DONGLE_OFFSET_HZ / DONGLE_HZ, len(wide))
    times_s = np.arange(len(wide)) / DONGLE_HZ
    turns = (DONGLE_OFFSET_HZ + spacing_hz) * times_s + 0.4 * np.sin(2 * np.pi * 1000 * times_s)
    wide += 10 * np.exp(2j * np.pi * turns) + 10**0.5 * np.exp(1j)
    # The gain leaves the signal 7 counts, and the converter adds one count of noise.
    counts = noisy(7 * wide, 1, seed + 1).view(np.float32).round().clip(-128, 127)
    return (counts / 128).view(np.complex64)


def from_dongle(wide, rate_hz, power):
    """The channel again, at its own rate and power, as a decoder's front end would give it."""
    centred = wide * _tone(-DONGLE_OFFSET_HZ / DONGLE_HZ, len(wide))
    return resampled(centred, rate_hz / DONGLE_HZ) * np.float32(128 / 7 * power**0.5)


def hard_limited(samples):
    """Through a saturated amplifier, which gives the largest amplitude to all that is not zero."""
    amplitudes = np.abs(samples)
    level = np.median(amplitudes[amplitudes > 0])
    return (level * samples / np.where(amplitudes > 0, amplitudes, 1)).astype(np.complex64)
