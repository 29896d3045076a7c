"""Synchronises to a LoRa packet, and follows its chirps. It decodes no bytes.

Times count chirps from the first one that carries data. Frequencies are in bins of a chirp's FFT,
and delays in chips.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ...arrays import Frames, Values, as_list
from ...kernels import kernel
from .phase_error import unit_phasors

#: Gives the channel around a centre, in cycles a sample, at some positions of the input.
Sampler = Callable[[Values, float], Frames]

#: The preamble ends with two upchirps of the sync word, and then 2.25 downchirps.
DOWNCHIRPS_START = -2.25
UPCHIRPS_END = DOWNCHIRPS_START - 2
#: Every preamble has at least this many plain upchirps.
MIN_UPCHIRPS = 6

# The deviations that Bob expects: of the two clocks' ratio, and of the carrier's drift.
_CLOCK_ERROR = 20e-6
_DRIFT_HZ_PER_S = 50.0
# A chirp counts for no more than this Es/N0, since above it the tag is the larger error.
_MAX_WEIGHT = 100.0
_FINE_STEPS_PER_BIN = 16
_MAX_STEADY_CHIPS = 512


@functools.lru_cache(maxsize=8)
def upchirp(size: int) -> Frames:
    """The `size` chips of the symbol 0. It must not be changed."""
    chips = np.arange(size)
    return unit_phasors(np.pi * (chips**2 / size - chips))


def spectra(rows: Frames, is_down: bool = False, padding: int = 1) -> Values:
    """The power in each bin of each row of chips, once dechirped, over that of the row's mean bin.

    There are `padding` results a bin. A row of zeros gives zeros.
    """
    size = rows.shape[1]
    bins = fft.fft(rows * (upchirp(size) if is_down else upchirp(size).conj()), padding * size)
    powers = bins.real**2 + bins.imag**2
    ratios: Values = powers / (powers.mean(axis=1, keepdims=True) + np.float32(1e-30))
    return ratios


class Chirps(NamedTuple):
    """Decisions on some rows of chips. Each field has their shape, up to a phase for each row."""

    reference: Frames
    #: Each chip's frequency, in cycles a chip. A delay turns the phase in proportion to it.
    sweeps: Values

    @classmethod
    def of(cls, symbols: Values, size: int) -> "Chirps":
        """The upchirps of `size` chips that begin `symbols` bins into their sweep."""
        places = (np.arange(size) + symbols[:, None]) % size
        return cls(upchirp(size)[places], ramp(size)[places])


@functools.lru_cache(maxsize=8)
def ramp(size: int) -> Values:
    """Each chip's time from the middle of its chirp, in chirps. It must not be changed."""
    return ((np.arange(size) + 0.5) / size - 0.5).astype(np.float32)


class Timing(NamedTuple):
    """Where a packet's chirps lie. Delay and frequency are each a straight line in time."""

    #: The position in the input from which the delay counts, and the input's samples a chip.
    origin: float
    step: float
    #: The chips in a chirp.
    size: int
    #: Of the channel, in cycles a sample.
    centre: float
    #: The frequency and the delay at time 0, and then their changes a chirp.
    lines: Values

    def errors_at(self, times: Values) -> Values:
        """(times, 2): the frequency and the delay."""
        errors: Values = self.lines[:2] + np.outer(times, self.lines[2:])
        return errors

    def position(self, time: float) -> float:
        """In the input."""
        return float(self.origin + self.step * (self.lines[1] + time * (self.size + self.lines[3])))

    def chips(self, sampler: Sampler, first: float, count: int) -> Frames:
        """A row for each of `count` chirps from the time `first` on, with both errors taken out."""
        places = np.linspace(
            self.position(first), self.position(first + count), count * self.size, endpoint=False
        )
        bins = self.errors_at(first + 0.5 + np.arange(count))[:, 0]
        rows = sampler(places, self.centre + bins.mean() / self.size / self.step)
        drift = unit_phasors(-2 * np.pi * np.outer(bins - bins.mean(), ramp(self.size)))
        steady: Frames = rows.reshape(count, self.size) * drift
        return steady


def _peak_near_zero(rows: Frames, is_down: bool) -> float:
    """The bin, within two of zero, at which these preamble chirps are strongest."""
    size = rows.shape[1]
    tones = rows * (upchirp(size) if is_down else upchirp(size).conj())
    # So near zero, sixteen sums a chirp say all that its chips do.
    powers = np.abs(fft.fft(tones.reshape(len(rows), 16, -1).sum(axis=2), 16 * _FINE_STEPS_PER_BIN))
    steps = np.arange(-2 * _FINE_STEPS_PER_BIN, 2 * _FINE_STEPS_PER_BIN + 1)
    return float(steps[(powers[:, steps] ** 2).sum(axis=0).argmax()]) / _FINE_STEPS_PER_BIN


@kernel("complex64[rows, n]", "complex64[rows, n]", "float32[rows, n]", "float32[n]")
def _phase_fits(chips: Frames, reference: Frames, sweeps: Values, times: Values) -> Any:
    """Each row's strength, and its normal equations for an error of frequency and of delay."""
    count, size = chips.shape
    strengths, grams, products = np.zeros(count), np.zeros((count, 2, 2)), np.zeros((count, 2))
    for row in range(count):
        gain, along_time, along_sweep, energy, cross = 0j, 0j, 0j, 0.0, 0.0
        for i in range(size):
            tone = complex(chips[row, i] * reference[row, i].conjugate())
            gain, energy = gain + tone, energy + tone.real**2 + tone.imag**2
            along_time += tone * times[i]
            along_sweep += tone * sweeps[row, i]
            cross += times[i] * sweeps[row, i]
        power = gain.real**2 + gain.imag**2 + 1e-60
        strengths[row] = power / (energy + 1e-40)
        products[row, 0] = 2 * np.pi * (along_time * gain.conjugate()).imag / power
        products[row, 1] = -2 * np.pi * (along_sweep * gain.conjugate()).imag / power
        grams[row, 0, 0] = grams[row, 1, 1] = (2 * np.pi) ** 2 / 12
        grams[row, 0, 1] = grams[row, 1, 0] = -((2 * np.pi) ** 2) * cross / size
    return strengths, grams, products


class Tracker:
    """Follows one packet from `timing`, which must be right to about a bin and a chip.

    A wrong frequency and a wrong delay both move a chirp's peak. Only the delay also makes the
    phase jump where the sweep wraps around, so each chirp that carries data measures both.
    """

    def __init__(self, sampler: Sampler, timing: Timing, bandwidth_hz: float) -> None:
        self._sampler, self.timing = sampler, timing
        chirp_s = timing.size / bandwidth_hz
        deviations = np.array([1, 1, _DRIFT_HZ_PER_S * chirp_s**2, _CLOCK_ERROR * timing.size])
        self._prior = np.diag([1e-3, 1e-3, 1, 1] / deviations**2)
        self._prior_lines = timing.lines * [1, 1, 0, 0]
        # For each chirp, its part of the normal equations for the lines.
        self._grams: Values = np.zeros((0, 4, 4))
        self._products: Values = np.zeros((0, 4))
        #: Each data chirp's peak over its mean bin, which is about its Es/N0.
        self.strengths: list[float] = []
        self._centre_on_preamble()
        if self.is_drifting:
            self._measure_preamble()
        #: The same for the preamble's chirps.
        self.preamble_strength = self._measure_preamble()
        self._preamble_chirps = len(self._grams)

    def _preamble(self) -> tuple[Frames, Frames]:
        ups = self.timing.chips(self._sampler, UPCHIRPS_END - MIN_UPCHIRPS, MIN_UPCHIRPS)
        return ups, self.timing.chips(self._sampler, DOWNCHIRPS_START, 2)

    def _centre_on_preamble(self) -> None:
        ups, downs = self._preamble()
        up, down = _peak_near_zero(ups, False), _peak_near_zero(downs, True)
        change = np.array([down + up, down - up, 0, 0]) / 2
        self.timing = self.timing._replace(lines=self.timing.lines + change)

    def _measure_preamble(self) -> float:
        ups, downs = self._preamble()
        self._grams, self._products = self._grams[:0], self._products[:0]
        plain = Chirps.of(np.zeros(1, int), self.timing.size)
        strengths = self._measure(ups, plain, UPCHIRPS_END - MIN_UPCHIRPS)
        self._measure(downs, Chirps(plain.reference.conj(), -plain.sweeps), DOWNCHIRPS_START)
        self.timing = self._solved(slice(None))
        return float(np.median(strengths))

    def _measure(self, rows: Frames, chirps: Chirps, first: float) -> Values:
        """Add what these rows say of the lines, to first order. Returns their strengths."""
        times = first + 0.5 + np.arange(len(rows))
        strengths: Values
        strengths, grams, products = _phase_fits(rows, *chirps, ramp(self.timing.size))
        products += np.einsum("rik,rk->ri", grams, self.timing.errors_at(times))
        # From the frequency and the delay at each time to the lines' four numbers.
        design = np.concatenate([np.eye(2) + 0 * grams, np.eye(2) * times[:, None, None]], axis=2)
        weighted = 2 * np.minimum(strengths, _MAX_WEIGHT)[:, None, None] * design.transpose(0, 2, 1)
        self._grams = np.concatenate([self._grams, weighted @ grams @ design])
        self._products = np.concatenate([self._products, (weighted @ products[..., None])[..., 0]])
        return strengths

    def _solved(self, chirps: slice) -> Timing:
        gram = self._prior + self._grams[chirps].sum(axis=0)
        products = self._prior @ self._prior_lines + self._products[chirps].sum(axis=0)
        return self.timing._replace(lines=np.linalg.solve(gram, products))

    def follow(self, count: int, memory: int) -> None:
        """Decide the next `count` chirps, and fit the timing to the last `memory` of all."""
        rows = self.timing.chips(self._sampler, len(self.strengths), count)
        chirps = Chirps.of(spectra(rows).argmax(axis=1), self.timing.size)
        self.strengths += as_list(self._measure(rows, chirps, len(self.strengths)))
        self.timing = self._solved(slice(-memory, None))

    def timing_of_first(self, count: int) -> Timing:
        """The timing that best fits the preamble and the first `count` data chirps."""
        return self._solved(slice(self._preamble_chirps + count))

    @property
    def is_drifting(self) -> bool:
        """Whether the chirps are so long that the clocks may part by much within a few."""
        return self.timing.size > _MAX_STEADY_CHIPS

    @property
    def min_strength(self) -> float:
        """In noise alone, about one chirp in twenty seems stronger than this."""
        return math.log(self.timing.size) + 3
