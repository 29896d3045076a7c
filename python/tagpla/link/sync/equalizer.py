"""A linear equaliser against echoes, narrow interference and what is left of DC.

It uses no BLAS or LAPACK: on matrices this small, their threads cost several times the work.
A signal here is two planes of reals, (2, symbols), which the vector units take best.
"""

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

# Undoing an echo takes mostly earlier symbols.
_EARLIER, _LATER = 10, 4
_TAPS = _EARLIER + 1 + _LATER
#: The taps, and then the DC tone.
_UNKNOWNS = _TAPS + 1
# With no echo, each spare tap seems to remove one symbol's worth of error by fitting the noise.
_CHANCE_IMPROVEMENT = 1.5 * _TAPS
_DIAGONAL_LOAD = 1e-3


@subroutine
def _split(planes: Values, signal: Frames, first: int) -> None:
    real, imaginary = planes[0, first:], planes[1, first:]
    for i in range(len(signal)):
        real[i], imaginary[i] = signal[i].real, signal[i].imag


@subroutine
def _inner(first: Values, second: Values, lag: int, count: int) -> complex:
    """Σ conj(first[i])·second[i + lag], over `count` symbols."""
    a, b, c, d = first[0], first[1], second[0, lag:], second[1, lag:]
    real = imaginary = np.float32(0)
    for i in range(count):
        real += a[i] * c[i] + b[i] * d[i]
        imaginary += a[i] * d[i] - b[i] * c[i]
    return complex(np.float64(real), np.float64(imaginary))


@subroutine
def _at(planes: Values, index: int) -> complex:
    return complex(np.float64(planes[0, index]), np.float64(planes[1, index]))


@subroutine
def _normal_equations(system: Frames, padded: Values, dc: Values, wanted: Values) -> None:
    """The upper half of [XᴴX | Xᴴ·wanted]. X's columns are the taps' inputs and the DC tone."""
    count = wanted.shape[1]
    for tap in range(_TAPS):
        system[0, tap] = _inner(padded, padded, tap, count)
        system[tap, _TAPS] = _inner(dc, padded, tap, count).conjugate()
        system[tap, _UNKNOWNS] = _inner(wanted, padded, tap, count).conjugate()
    # One tap on, the same sum gains a term at its end and loses one at its start.
    for tap in range(_TAPS - 1):
        for other in range(tap, _TAPS - 1):
            gained = _at(padded, count + tap).conjugate() * _at(padded, count + other)
            lost = _at(padded, tap).conjugate() * _at(padded, other)
            system[tap + 1, other + 1] = system[tap, other] + gained - lost
    system[_TAPS, _TAPS], system[_TAPS, _UNKNOWNS] = count, _inner(dc, wanted, np.int64(0), count)
    for i in range(_UNKNOWNS):
        system[i, i] += _DIAGONAL_LOAD


@subroutine
def _solve(weights: Frames, system: Frames) -> float:
    """Gaussian elimination, in place: a positive definite matrix needs no pivoting.

    Returns the energy of `wanted` that the solution explains.
    """
    explained = 0.0
    for pivot in range(_UNKNOWNS):
        inverse, match = 1 / system[pivot, pivot].real, system[pivot, _UNKNOWNS]
        explained += (match.real**2 + match.imag**2) * inverse
        for row in range(pivot + 1, _UNKNOWNS):
            factor = system[pivot, row].conjugate() * inverse
            for column in range(row, _UNKNOWNS + 1):
                system[row, column] -= factor * system[pivot, column]
    for row in range(_UNKNOWNS - 1, -1, -1):
        rest = system[row, _UNKNOWNS]
        for column in range(row + 1, _UNKNOWNS):
            rest -= system[row, column] * weights[column]
        weights[row] = rest * (1 / system[row, row].real)
    return explained


@subroutine
def _shrunk_solution(weights: Frames, system: Frames, count: int) -> None:
    """Least squares, drawn back towards a plain gain as far as chance explains its advantage.

    That is James-Stein shrinkage. Without it, spare taps cost a weak, clean signal 0.5 dB.
    """
    match = system[_EARLIER, _UNKNOWNS]
    plain = match * (1 / system[_EARLIER, _EARLIER].real)
    # The training symbols have unit power.
    plain_error = max(count - (plain.conjugate() * match).real, 1e-9)
    full_error = max(count - _solve(weights, system), 1e-9)
    chance = _CHANCE_IMPROVEMENT * full_error / (count - _UNKNOWNS)
    trust = 1 - chance / max(plain_error - full_error, chance)
    for i in range(_UNKNOWNS):
        weights[i] *= trust
    weights[_EARLIER] += (1 - trust) * plain


@subroutine
def _add_tap(total: Values, signal: Values, lag: int, weight: complex) -> None:
    x, y = np.float32(weight.real), np.float32(weight.imag)
    real, imaginary, a, b = total[0], total[1], signal[0, lag:], signal[1, lag:]
    for i in range(len(real)):
        real[i], imaginary[i] = real[i] + x * a[i] - y * b[i], imaginary[i] + x * b[i] + y * a[i]


@kernel("complex64[rows, n]", "complex64[rows, known]", "complex64[rows, n]")
def equalize(symbols: Frames, training: Frames, dc_tones: Frames) -> Frames:
    """Fit each burst's first symbols to `training`, and apply the result to all of it.

    `symbols` has about unit power. `dc_tones` is what DC looks like in it.
    """
    size, count = symbols.shape[1], training.shape[1]
    if count > size:
        raise ValueError("the training is longer than the burst")
    equalized, total = np.empty(symbols.shape, np.complex64), np.zeros((2, size), np.float32)
    padded, dc = np.zeros((2, size + _TAPS), np.float32), np.zeros((2, size), np.float32)
    wanted = np.zeros((2, count), np.float32)
    system = np.empty((_UNKNOWNS, _UNKNOWNS + 1), np.complex128)
    weights = np.empty(_UNKNOWNS, np.complex128)
    for row in range(len(symbols)):
        _split(padded, symbols[row], np.int64(_EARLIER))
        _split(dc, dc_tones[row], np.int64(0))
        _split(wanted, training[row], np.int64(0))
        _normal_equations(system, padded, dc, wanted)
        _shrunk_solution(weights, system, count)
        for tap in range(_TAPS):
            # Shrinkage often leaves only the plain gain.
            if weights[tap] != 0:
                _add_tap(total, padded, tap, weights[tap])
        _add_tap(total, dc, np.int64(0), weights[_TAPS])
        for i in range(size):
            equalized[row, i] = complex(total[0, i], total[1, i])
            total[0, i] = total[1, i] = 0
    return equalized
