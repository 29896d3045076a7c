"""Demodulates one burst of binary FSK with continuous phase, and modulates the decisions again.

It is told only the symbol rate. The carrier, the deviation, the pulse's shape and the clock's error
are fitted, so it serves GMSK, wide FSK and audio tones alike.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays import Frames, Values, as_list
from ...kernels import kernel
from ...link.sync.tones import strongest_tone
from . import phase_error
from .phase_error import combined, delayed, least_squares, moving_average, unit_phasors

#: Fewer symbols than this are not demodulated.
MIN_SYMBOLS = 24
#: The channel's gain, and the carrier's phase with it, are taken as steady over so many symbols.
_GAIN_SYMBOLS = 20
_MAX_CLOCK_ERROR = 0.007
# In symbols. A fit moves the edges by no more.
_MAX_TIMING_CHANGE = 0.3
# The short filter, and the equaliser, reach this many symbols each way, in so many taps.
_FILTER_SYMBOLS = 1.5
_MAX_FILTER_TAPS_EACH_WAY = 6
# Of two Gaussian filters, in symbols. With a square pulse, they span BT from 0.3 up.
_PULSE_DEVIATIONS = (0.2, 0.4)
# How much of its phase reference a path keeps from one symbol to the next: before the tones
# have been fitted, and after.
_FIRST_MEMORY = 0.5
_MEMORY = 0.8
# With a higher modulation index the tones are orthogonal, and their phases too touchy to use.
_MAX_COHERENT_INDEX = 1.5
_STATES = 8
# Of the median amplitude. The noise beside a burst of audio may be far louder than the burst.
_MAX_AMPLITUDE = 2.0


class Tones(NamedTuple):
    """The two frequencies, in cycles a sample."""

    centre: float
    deviation: float


class Symbols(NamedTuple):
    """The decisions on a burst."""

    #: Each is 1 for the upper tone, or −1.
    levels: Values
    #: Where each begins and the last one ends, in samples.
    edges: Values
    tones: Tones
    #: How well they fit. It is only for comparing decisions on the same samples.
    metric: float = 0.0


def _bounded(signal: Frames) -> Frames:
    amplitudes = np.abs(signal)
    limit = _MAX_AMPLITUDE * np.median(amplitudes) + 1e-20
    bounded: Frames = signal / np.maximum(amplitudes, limit).astype(np.float32)
    return bounded


def _frequencies(signal: Frames, sps: float, centre: float) -> Values:
    """A discriminator's output at each sample, averaged over most of a symbol."""
    turns = np.append(signal[1:] * signal[:-1].conj(), np.complex64(0))
    # An even window looks half a sample back, which makes up for the turns' half sample ahead.
    smooth = ndimage.uniform_filter1d(turns, 2 * max(round(0.45 * sps), 1))
    cycles: Values = np.angle(smooth * np.complex64(np.exp(-2j * np.pi * centre))) / (2 * np.pi)
    return cycles + centre


def _rough_tones(signal: Frames, sps: float) -> Tones:
    """From the discriminator's two clusters."""
    centre = float(np.angle((signal[1:] * signal[:-1].conj()).sum())) / (2 * np.pi)
    if abs(centre) > 0.4:
        # Tones that are over half the sample rate apart seem to lie around the band's edge.
        centre -= math.copysign(0.5, centre)
    cycles = np.sort(_frequencies(signal, sps, centre)[:: max(int(sps / 4), 1)])
    low, high = cycles[len(cycles) // 20], cycles[-len(cycles) // 20]
    for _ in range(2):
        split = int(np.clip(np.searchsorted(cycles, (low + high) / 2), 1, len(cycles) - 1))
        # Each cluster's outer quartile, since a lone Gaussian pulse does not reach its tone.
        low, high = cycles[split // 4], cycles[(split + 3 * len(cycles)) // 4]
    return Tones(float(high + low) / 2, float(high - low) / 2)


def _clocks(signal: Frames, sps: float, tones: Tones) -> Iterator[Values]:
    """The symbols' edges at the nominal rate, and at the likeliest other one.

    The frequency passes the centre between symbols, which gives a line at the symbol rate. In a
    short, weak burst, noise beside that line may be stronger.
    """
    distances = np.abs(_frequencies(signal, sps, tones.centre) - tones.centre)
    dips = np.maximum(tones.deviation - distances, 0) * np.abs(signal)
    times, cell = np.arange(len(signal)), math.ceil(8 * sps)
    line = (dips - dips.mean()) * unit_phasors(-2 * np.pi / sps * times)
    sums = np.add.reduceat(line, times[::cell])
    most = _MAX_CLOCK_ERROR * cell / sps
    found = float(np.clip(strongest_tone(sums[None], most)[0][0], -most, most)) / cell
    # Rates that part by less than a fifth of a symbol over the burst are as good as the same.
    for error in (0.0, found) if abs(found) * len(signal) > 0.2 else (found,):
        turns = np.angle((line * unit_phasors(-2 * np.pi * error * times)).sum()) / (2 * np.pi)
        period = 1 / (1 / sps + error)
        # The first and the last symbol may lie partly outside.
        first = (-turns % 1 - 1) * period
        yield first + period * np.arange(math.ceil((len(signal) - first) / period) + 1)


@kernel("complex64[symbols, two]", "complex64[two]", "float64")
def _best_path(correlations: Frames, advances: Frames, memory: float) -> Any:
    """Viterbi's algorithm, in which each path keeps its own phase reference.

    This is the noncoherent sequence detection of Colavolpe and Raheli (1999). `correlations` are
    with each tone, from the symbol's start, and `advances` are how each turns the phase. It returns
    the levels, and their metric.
    """
    if len(advances) != 2:
        raise ValueError("there must be two tones")
    origins = np.zeros((len(correlations), _STATES), np.uint8)
    metrics, references = np.zeros((2, _STATES)), np.zeros((2, _STATES), np.complex128)
    for k in range(len(correlations)):
        old, new = k % 2, 1 - k % 2
        for state in range(_STATES):
            metrics[new, state] = -np.inf
            for origin in (state // 2, state // 2 + _STATES // 2):
                kept = memory * references[old, origin]
                total = kept + correlations[k, state % 2]
                gain = np.sqrt(total.real**2 + total.imag**2) - np.sqrt(kept.real**2 + kept.imag**2)
                if metrics[old, origin] + gain > metrics[new, state]:
                    metrics[new, state], origins[k, state] = metrics[old, origin] + gain, origin
                    references[new, state] = total * advances[state % 2]
    levels, state = np.zeros(len(correlations)), metrics[len(correlations) % 2].argmax()
    for k in range(len(correlations) - 1, -1, -1):
        levels[k], state = 2 * (state % 2) - 1, origins[k, state]
    return levels, metrics[len(correlations) % 2].max()


def _decide(signal: Frames, edges: Values, tones: Tones, memory: float) -> Symbols:
    period, times = edges[1] - edges[0], np.arange(len(signal))
    cycles = tones.centre + tones.deviation * np.array([-1, 1])
    correlations = []
    for each in cycles:
        sums = np.append(0, signal * unit_phasors(-2 * np.pi * each * times)).cumsum()
        within = np.diff(np.interp(edges, np.arange(len(sums)) - 0.5, sums))
        correlations.append(within * unit_phasors(2 * np.pi * each * edges[:-1]))
    if 2 * tones.deviation * period > _MAX_COHERENT_INDEX:
        memory = 0.0
    advances = unit_phasors(2 * np.pi * cycles * period)
    levels, metric = _best_path(np.transpose(correlations), advances, memory)
    return Symbols(levels, edges, tones, metric)


def _slopes(symbols: Symbols, size: int) -> Values:
    """How the phase follows the centre, the deviation, the delay, its drift and the pulse."""
    times, period = np.arange(size, dtype=float), symbols.edges[1] - symbols.edges[0]
    square = np.interp(times, symbols.edges, period * np.append(0, symbols.levels).cumsum())
    sharp, soft = (
        ndimage.gaussian_filter1d(square, deviation * period, mode="nearest", truncate=3)
        for deviation in _PULSE_DEVIATIONS
    )
    levels = np.gradient(sharp)
    drift = levels * (times / size - 0.5)
    return 2 * np.pi * np.stack([times, sharp, levels, drift, square - sharp, soft - sharp])


def _refitted(symbols: Symbols, unknowns: Values) -> Symbols:
    centre, deviation, lead, drift = as_list(unknowns)
    edges, most = symbols.edges, _MAX_TIMING_CHANGE * (symbols.edges[1] - symbols.edges[0])
    ends = np.clip((lead + drift * np.array([-0.5, 0.5])) / (abs(deviation) + 1e-9), -most, most)
    moved = edges - np.linspace(ends[0], ends[1], len(edges))
    return Symbols(symbols.levels, moved, Tones(centre, deviation))


def _modulated(signal: Frames, symbols: Symbols) -> tuple[Frames, Values, Symbols]:
    """A reference whose phase drifts only slowly from `signal`, and its slopes.

    It also returns the `symbols` with the tones and the edges that it has fitted.
    It fits the phase's steps over ever longer lags, so that no step is ambiguous.
    """
    slopes = _slopes(symbols, len(signal))
    unknowns = np.array([*symbols.tones, 0, 0])
    period = symbols.edges[1] - symbols.edges[0]
    # Over the first lag, the deviation turns the phase by about a quarter of a cycle.
    lag = float(np.clip(0.25 / (abs(symbols.tones.deviation) + 1e-9), 1, period))
    while True:
        reference = unit_phasors(np.einsum("k,kn->n", unknowns, slopes[:4]))
        if lag > 4 * period:
            return reference, slopes, _refitted(symbols, unknowns)
        cell = round(lag)
        size = len(signal) // cell * cell
        sums = (signal[:size] * reference[:size].conj()).reshape(-1, cell).sum(axis=1)
        steps = sums[1:] * sums[:-1].conj()
        changes = np.diff(slopes[:4, :size].reshape(4, -1, cell).mean(axis=2))
        weights = np.sqrt(np.abs(steps))
        unknowns += least_squares(changes * weights, np.angle(steps) * weights).real
        lag *= 3


def _delays(sps: float) -> range:
    spacing = math.ceil(_FILTER_SYMBOLS * sps / _MAX_FILTER_TAPS_EACH_WAY)
    reach = spacing * round(_FILTER_SYMBOLS * sps / spacing)
    return range(-reach, reach + 1, spacing)


def demodulate(signal: Frames, sps: float, tones: Tones | None = None) -> Symbols:
    """The symbols of `signal`, which has about `sps` samples for each, and at least `MIN_SYMBOLS`.

    `tones` are the nominal ones, if they are known. The first decisions train an equaliser, through
    which the burst is decided again.
    """
    signal = _bounded(signal)
    tones = tones or _rough_tones(signal, sps)
    trials = [_decide(signal, edges, tones, _FIRST_MEMORY) for edges in _clocks(signal, sps, tones)]
    reference, _, first = _modulated(signal, max(trials, key=lambda trial: trial.metric))
    gain = phase_error.slow_gain(signal, reference, moving_average(round(_GAIN_SYMBOLS * sps)))
    copies = delayed(signal, _delays(sps))
    equalised = combined(least_squares(copies, gain * reference), copies)
    return _decide(equalised, first.edges, first.tones, _MEMORY)


def expected(signal: Frames, sps: float, tones: Tones | None = None) -> Frames:
    """What `signal` would be with no noise and no tag. The arguments are as for `demodulate`."""
    reference, slopes, _ = _modulated(_bounded(signal), demodulate(signal, sps, tones))
    smooth = moving_average(round(_GAIN_SYMBOLS * sps))
    return phase_error.fit(signal, reference, slopes, smooth, _delays(sps))
