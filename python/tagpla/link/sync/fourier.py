"""Fourier transforms for kernels, which cannot call SciPy's without taking the GIL."""

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

#: The largest transform.
MAX_SIZE = 512

_STAGES = MAX_SIZE.bit_length() - 1
# Stage s turns butterfly i by exp(−2πj·k/N), where k is i without its lowest s bits.
_ANGLES = np.array([np.arange(MAX_SIZE // 2) >> s << s for s in range(_STAGES)]) / MAX_SIZE
_TWIDDLES = np.array([np.cos(2 * np.pi * _ANGLES), -np.sin(2 * np.pi * _ANGLES)], np.float32)
_REVERSED = np.array([int(f"{i:0{_STAGES}b}"[::-1], 2) for i in range(MAX_SIZE)], np.uint16)


@subroutine
def _butterflies(
    after: Values, own: Values, other: Values, cosines: Values, sines: Values, sign: float
) -> None:
    """One stage, for the real parts or the imaginary ones. `other` has the other parts."""
    half = len(own) // 2
    own_late, other_late = own[half:], other[half:]
    for i in range(half):
        x, y = own[i] - own_late[i], other[i] - other_late[i]
        after[2 * i], after[2 * i + 1] = own[i] + own_late[i], x * cosines[i] + sign * y * sines[i]


@kernel("complex64[rows, n]", "bool")
def transform(rows: Frames, is_inverse: bool) -> Frames:
    """What `scipy.fft.fft` or `ifft` gives for each row, whose length must be a power of two.

    All stages have the same shape (Pease, 1968), which suits the processor's vector units.
    """
    size = rows.shape[1]
    if not 2 <= size <= MAX_SIZE or size & (size - 1):
        raise ValueError("the length must be a small power of two")
    step = MAX_SIZE // size
    skipped = int(np.log2(step))
    twiddles = np.ascontiguousarray(_TWIDDLES[:, skipped:, ::step])
    # The inverse is the transform with real and imaginary parts exchanged, before and after.
    first, gain = int(is_inverse), np.float32(1 / size if is_inverse else 1)
    results, planes = np.empty(rows.shape, np.complex64), np.empty((2, 2, size), np.float32)
    for row in range(len(rows)):
        before, after = planes[0], planes[1]
        real, imaginary, parts = before[first], before[1 - first], rows[row].view(np.float32)
        for i in range(size):
            real[i], imaginary[i] = gain * parts[2 * i], gain * parts[2 * i + 1]
        for stage in range(_STAGES - skipped):
            cosines, sines = twiddles[0, stage], twiddles[1, stage]
            _butterflies(after[0], before[0], before[1], cosines, sines, np.float32(-1))
            _butterflies(after[1], before[1], before[0], cosines, sines, np.float32(1))
            before, after = after, before
        real, imaginary = before[first], before[1 - first]
        for i in range(size):
            place = np.uint64(_REVERSED[i] >> skipped)
            results[row, i] = complex(real[place], imaginary[place])
    return results
