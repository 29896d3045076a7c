"""The manual's table of real channels. Each case counts every frame sent.

`./run python tests/measure_link.py channels` runs them at length, and the tests run them short.
An impairment takes bursts of unit power, one a row, and draws its chance anew for each.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from support import link
from support.signals import noise

# Each path's delay in µs and power in dB: 3GPP TS 36.104 annex B, and GSM 05.05 annex C.
FLAT = {0: 0}
EVA = {0: 0, 0.03: -1.5, 0.15: -1.4, 0.31: -3.6, 0.37: -0.6, 0.71: -9.1}
EVA |= {1.09: -7, 1.73: -12, 2.51: -16.9}
ETU = {0: -1, 0.05: -1, 0.12: -1, 0.2: 0, 0.23: 0, 0.5: 0, 1.6: -3, 2.3: -5, 5: -7}
HILLY = {0: 0, 0.1: -1.5, 0.3: -4.5, 0.5: -7.5, 15: -8, 17.2: -17.7}
_RAYS, _STEADY_SAMPLES = 24, 16


def _seconds(bursts):
    return np.arange(bursts.shape[1]) / link.RATE_HZ


def _turned(bursts, cycles):
    return bursts * np.exp(2j * np.pi * cycles).astype(np.complex64)


def offsets(most_hz):
    def impair(bursts, rng):
        hz = rng.uniform(-most_hz, most_hz, (len(bursts), 1))
        hz[:2, 0] = (most_hz, -most_hz)[: len(bursts)]
        return _turned(bursts, hz * _seconds(bursts))

    return impair


def drift(hz_per_s):
    return lambda bursts, rng: _turned(bursts, hz_per_s * _seconds(bursts) ** 2 / 2)


def phase_noise(linewidth_hz):
    step = (linewidth_hz / (2 * np.pi * link.RATE_HZ)) ** 0.5
    return lambda bursts, rng: _turned(bursts, rng.normal(0, step, bursts.shape).cumsum(axis=1))


def tone(level_db):
    """It has one frequency for each 20 bursts, anywhere in the band."""

    def impair(bursts, rng):
        hz = np.repeat(rng.uniform(-250e3, 250e3, len(bursts)), 20)[: len(bursts), None]
        times = np.arange(bursts.size).reshape(bursts.shape) / link.RATE_HZ
        return bursts + _turned(10 ** (level_db / 20), hz * times)

    return impair


def impulses(level_db, per_second, samples=4):
    def impair(bursts, rng):
        starts = rng.random(bursts.size) < per_second / link.RATE_HZ
        is_on = np.convolve(starts, np.ones(samples), "same").reshape(bursts.shape)
        return bursts + 10 ** (level_db / 20) * is_on * noise(2, *bursts.shape)

    return impair


def fading(doppler_hz, paths):
    """Clarke's model: each path is a sum of rays from all around."""
    powers = 10 ** (np.array(list(paths.values())) / 10)

    def one(burst, rng):
        size = fft.next_fast_len(len(burst))
        spectrum, hz = fft.fft(burst, size), fft.fftfreq(size, 1 / link.RATE_HZ)
        times, heard = np.arange(0, size, _STEADY_SAMPLES) / link.RATE_HZ, 0
        for delay_us, share in zip(paths, powers / powers.sum(), strict=True):
            angles, phases = rng.uniform(0, 2 * np.pi, (2, _RAYS, 1))
            rays = (2 * np.pi * doppler_hz * np.cos(angles) * times + phases).astype(np.float32)
            gains = (np.cos(rays).sum(axis=0) + 1j * np.sin(rays).sum(axis=0)) / _RAYS**0.5
            delayed = fft.ifft(_turned(spectrum, -hz * delay_us * 1e-6))
            heard += float(share) ** 0.5 * np.repeat(gains, _STEADY_SAMPLES)[:size] * delayed
        return heard[: len(burst)]

    return lambda bursts, rng: np.array([one(burst, rng) for burst in bursts])


def heard(sent, frames, impair, snr_db, symbol_rate_hz=link.SYMBOL_RATE_HZ):
    bursts = impair(sent.reshape(frames, -1) / np.float32(0.35), np.random.default_rng(1)).ravel()
    level = (link.RATE_HZ / symbol_rate_hz / 10 ** (snr_db / 10)) ** 0.5
    return bursts + np.float32(level) * noise(1, len(bursts))


def sca(impair, snr_db=20, size=16, **options):
    def count(key, frames):
        payloads = [payload.ljust(size) for payload in link.short_payloads(frames)]
        samples = heard(link.transmit(key, payloads, **options), frames, impair, snr_db, **options)
        return len(set(link.delivered(link.receive(key, samples, **options))) & set(payloads))

    return count


def weak(snr_db, length, min_snr_db=None, size=16):
    """Counts the senders that are verified, or with a `size` of 1,500 the payloads that decode."""
    options = {"length": length, "covers": "sender", "min_snr_db": min_snr_db}

    def count(key, frames):
        payloads = [payload.ljust(size) for payload in link.short_payloads(frames)]
        halves = np.array_split(link.transmit(key, payloads, **options).reshape(frames, -1), 2)
        verdicts = []
        for sign, half in zip((1, -1), halves, strict=True):
            path = {"cfo_hz": sign * 50e3, "ppm": sign * 40, "seed": 2 + sign}
            verdicts += link.receive(key, link.impair(half.ravel(), snr_db, **path), **options)
        if size == 1500:
            return sum(verdict.unverified_payload in payloads for verdict in verdicts)
        return link.words(verdicts).count("accepted")

    return count


def tbcr(**path):
    def count(key, frames):
        out, back = ({"snr_db": 20, "cfo_hz": hz, **path} for hz in (21e3, -21e3))
        verdicts = link.exchange(key, link.short_payloads(frames), out, back)
        return link.words(verdicts).count("accepted")

    return count


class Case(NamedTuple):
    label: str
    count: Callable
    frames: int
    #: The share that must be accepted.
    least: float


CASES = [
    Case("Each burst within ±300 kHz, 10 dB", sca(offsets(300e3), 10), 2000, 0.98),
    Case("The same, 2 dB", sca(offsets(300e3), 2), 2000, 0.88),
    Case("50 kBd, ±40 kHz, 10 dB", sca(offsets(40e3), 10, symbol_rate_hz=50e3), 400, 0.95),
    Case("10 kBd, ±40 kHz, 10 dB", sca(offsets(40e3), 10, symbol_rate_hz=10e3), 100, 0.95),
    Case("10 kBd, a drift of 800 Hz/s", sca(drift(800), symbol_rate_hz=10e3), 100, 0.95),
    Case("A tone in the band, +20 dB", sca(tone(20)), 2000, 0.95),
    Case("Impulses of 2 µs at +30 dB, 1,000 a second", sca(impulses(30, 1000)), 2000, 0.97),
    Case("Phase noise, 1 kHz linewidth", sca(phase_noise(1000)), 2000, 0.95),
    Case("Rayleigh fading, 500 Hz Doppler", sca(fading(500, FLAT)), 2000, 0.97),
    Case("1,500 bytes, ETU, 70 Hz", sca(fading(70, ETU), size=1500), 200, 0.90),
    Case("1,500 bytes, EVA, 70 Hz", sca(fading(70, EVA), size=1500), 200, 0.95),
    Case("1,500 bytes, hilly terrain, 50 Hz", sca(fading(50, HILLY), size=1500), 200, 0.90),
    Case("TBCR, a tone at 0 dB at both ends", tbcr(tone=0.35), 200, 0.90),
    Case("TBCR, both ends clipping by 12 dB", tbcr(gain=4 / 0.35, clips=True), 200, 0.90),
    Case("Sender only, L = 1,024, `--min-snr=-7`, at -7 dB", weak(-7, 1024, -7), 1000, 0.90),
    Case("Sender only, L = 8,192, `--min-snr=-12`, at -12 dB", weak(-12, 8192, -12), 200, 0.90),
    Case("Sender only, L = 8,192, `--min-snr=-16`, at -16 dB", weak(-16, 8192, -16), 200, 0.90),
]
