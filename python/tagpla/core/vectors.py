"""Inner products of frames, row by row.

Sums are in double precision: the square of a very weak or very strong single-precision sample
would vanish or overflow, and a forger chooses her power.
"""

from typing import Any

import numpy as np

from ..arrays import Frames, Gains, Values
from ..kernels import kernel, subroutine

_FRAMES = "complex64[rows, n]"


@subroutine
def _dot(first: Values, second: Values) -> Any:
    total = np.float64(0)
    for i in range(len(first)):
        total += np.float64(first[i]) * np.float64(second[i])
    return total


@subroutine
def copy_into(frames: Frames, values: Frames) -> None:
    """For kernels, where `frames[:] = values` is several times as slow. The sizes must agree."""
    target, source = frames.ravel().view(np.float32), values.ravel().view(np.float32)
    for i in range(len(target)):
        target[i] = source[i]


@subroutine
def _gain(frame: Frames, known: Frames) -> complex:
    real = imaginary = power = np.float64(0)
    for i in range(len(frame)):
        a, b = np.float64(known[i].real), np.float64(known[i].imag)
        x, y = np.float64(frame[i].real), np.float64(frame[i].imag)
        real, imaginary, power = (
            real + (a * x + b * y),
            imaginary + (a * y - b * x),
            power + (a * a + b * b),
        )
    return complex(real / power, imaginary / power)


@kernel(_FRAMES, _FRAMES)
def real_dot(first: Frames, second: Frames) -> Values:
    """Re(firstᴴ·second)."""
    products, these, those = np.empty(len(first)), first.view(np.float32), second.view(np.float32)
    for row in range(len(first)):
        products[row] = _dot(these[row], those[row])
    return products


def powers_of(values: Frames) -> Values:
    """Of each value, in its own precision."""
    powers: Values = values.real**2 + values.imag**2
    return powers


@kernel(_FRAMES)
def energy(frames: Frames) -> Values:
    return real_dot(frames, frames)


@kernel(_FRAMES, _FRAMES)
def fit_gains(frames: Frames, known: Frames) -> Gains:
    """The g that brings g·known nearest to each frame, by least squares."""
    gains = np.empty(len(frames), np.complex128)
    for row in range(len(frames)):
        gains[row] = _gain(frames[row], known[row])
    return gains


@kernel(_FRAMES, _FRAMES)
def project_out(frames: Frames, known: Frames) -> Frames:
    """What is left of each frame once every multiple of `known` is taken out."""
    rest = np.empty(frames.shape, np.complex64)
    for row in range(len(frames)):
        gain = _gain(frames[row], known[row])
        for i in range(frames.shape[1]):
            rest[row, i] = frames[row, i] - gain * known[row, i]
    return rest


@kernel(_FRAMES, "complex64[rows]")
def scale(frames: Frames, factors: Any) -> Frames:
    """Each frame times its own factor, or all times one."""
    scaled = np.empty(frames.shape, np.complex64)
    for row in range(len(frames)):
        factor = factors[row]
        for i in range(frames.shape[1]):
            scaled[row, i] = frames[row, i] * factor
    return scaled
