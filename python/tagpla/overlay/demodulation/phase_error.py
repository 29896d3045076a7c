"""What the hosts whose tag is on the phase share: fitting a reference, and the error that is left.

Bob modulates his own symbol decisions again, and fits that reference to what he received. No fit
sees a key, so however good or bad it is, the test of the phase error keeps its false-accept rate.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import ndimage

from ...arrays import Frames, Values
from ...core.vectors import energy
from ...kernels import kernel, subroutine

#: Keeps the part of each row that the channel's slow gain can follow.
Smoother = Callable[[Frames], Frames]

_ROUNDS = 3
_SUMMED_AT_ONCE = 1024
# Of the mean power. Under it, a phase is too noisy to count in full.
_FADED_SHARE = 0.25
# Of each unknown's own weight. It keeps nearly equal columns from being played against each other.
_DIAGONAL_LOADING = 1e-4


@subroutine
def _product(one: Frames, other: Frames) -> complex:
    """Single precision is fast, but only a short sum stays exact enough in it."""
    total = 0j
    for first in range(0, len(one), _SUMMED_AT_ONCE):
        left, right = one[first : first + _SUMMED_AT_ONCE], other[first:]
        part = np.complex64(0)
        for t in range(len(left)):
            part += left[t].conjugate() * right[t]
        total += complex(part)
    return total


@subroutine
def _solved(gram: Frames, products: Frames) -> Frames:
    """By Cholesky's factors. BLAS stays out, since its threads cost far more than the work."""
    count = len(products)
    lower, result = np.zeros((count, count), np.complex128), products.copy()
    for i in range(count):
        for k in range(i + 1):
            rest = gram[i, k]
            for m in range(k):
                rest -= lower[i, m] * lower[k, m].conjugate()
            lower[i, k] = np.sqrt(rest.real) if k == i else rest * (1 / lower[k, k].real)
        for k in range(i):
            result[i] -= lower[i, k] * result[k]
        result[i] *= 1 / lower[i, i].real
    for i in range(count - 1, -1, -1):
        for k in range(i + 1, count):
            result[i] -= lower[k, i].conjugate() * result[k]
        result[i] *= 1 / lower[i, i].real
    return result


@kernel("complex64[unknowns, n]", "complex64[n]")
def least_squares(columns: Frames, target: Frames) -> Frames:
    """The weights with which the rows of `columns` add up most nearly to `target`.

    They are zeros if anything is not finite.
    """
    count = len(columns)
    gram, products = np.zeros((count, count), np.complex128), np.zeros(count, np.complex128)
    for i in range(count):
        for k in range(i + 2):
            total = _product(columns[i], columns[k] if k <= i else target)
            if k <= i:
                gram[i, k] = total
            else:
                products[i] = total
        gram[i, i] = (1 + _DIAGONAL_LOADING) * gram[i, i].real + 1e-20
    weights = _solved(gram, products).astype(np.complex64)
    if not abs(weights.sum()) < np.inf:
        weights[:] = 0
    return weights


@kernel("complex64[unknowns]", "complex64[unknowns, n]")
def combined(weights: Frames, columns: Frames) -> Frames:
    """The sum of the rows of `columns`, each times its own one of the `weights`."""
    total = np.zeros(columns.shape[1], np.complex64)
    for i in range(len(weights)):
        for t in range(len(total)):
            total[t] += weights[i] * columns[i, t]
    return total


def unit_phasors(phases: Values) -> Frames:
    """exp(j·`phases`). Single-precision sines are several times faster than the exponential."""
    turns = phases / (2 * np.pi)
    reduced = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    phasors = np.empty(reduced.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(reduced), np.sin(reduced)
    return phasors


def moving_average(size: int) -> Smoother:
    """A triangular window, `size` samples wide at half its height."""
    size |= 1

    def smooth(rows: Frames) -> Frames:
        once = ndimage.uniform_filter1d(rows, size, mode="reflect")
        twice: Frames = ndimage.uniform_filter1d(once, size, mode="reflect")
        return twice

    return smooth


def delayed(samples: Frames, delays: Sequence[int]) -> Frames:
    """A row for each of the `delays`, with zeros from beyond the ends."""
    reach = max(map(abs, delays))
    padded = np.zeros(len(samples) + 2 * reach, np.complex64)
    padded[reach : reach + len(samples)] = samples
    return np.stack([padded[reach - delay :][: len(samples)] for delay in delays])


def slow_gain(samples: Frames, reference: Frames, smooth: Smoother) -> Frames:
    """The channel's gain at each of the `samples`, which would be `reference` without it."""
    power = energy(reference[None])[0] / len(reference)
    gain: Frames = smooth(samples * reference.conj()) / np.float32(power or 1)
    return gain


def fit(
    samples: Frames, reference: Frames, slopes: Values, smooth: Smoother, delays: Sequence[int] = ()
) -> Frames:
    """What `samples` would be with no noise and no tag.

    Args:
        samples: What was received.
        reference: Bob's decisions, modulated again. Its phase may drift only slowly from theirs.
        slopes: A row for each unknown of the modulator or the clocks, such as the deviation. It
            is the change of each sample's phase for a unit of that unknown.
        smooth: Defines the slow gain, which takes in the carrier's phase and any fading.
        delays: The taps of a short filter, in samples. It takes in echoes and a tilted pass band.
    """
    fast_slopes = (slopes - smooth(slopes)).astype(np.complex64)
    filtered = reference
    for _ in range(_ROUNDS):
        expected = slow_gain(samples, filtered, smooth) * filtered
        steps = least_squares(fast_slopes * expected, samples - expected).imag
        turn = unit_phasors(combined(steps, fast_slopes).real)
        reference, filtered = reference * turn, filtered * turn
        if delays:
            copies = delayed(reference, delays)
            taps = least_squares(copies * slow_gain(samples, filtered, smooth), samples)
            filtered = combined(taps, copies)
    fitted: Frames = slow_gain(samples, filtered, smooth) * filtered
    return fitted


def phase_errors(samples: Frames, expected: Frames) -> Values:
    """How far each of the `samples` leads `expected`, in radians. Deep fades are turned down."""
    powers = expected.real**2 + expected.imag**2
    floor = np.float32(_FADED_SHARE * powers.mean() + 1e-30)
    errors: Values = (samples * expected.conj()).imag / np.maximum(powers, floor)
    return errors


def explained_share(samples: Frames, expected: Frames) -> float:
    """The share of the power of `samples` that `expected` accounts for; 0 for silence."""
    whole, left = energy(np.stack([samples, samples - expected]))
    return float(1 - left / whole) if whole > 0 else 0.0
