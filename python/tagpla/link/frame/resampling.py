"""A polyphase filter that changes the sample rate by any fraction."""

from fractions import Fraction

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

# Outputs of one phase at a time: enough to fill the vector units, and few enough for the cache.
_TILE, _LEAST_TILE = 512, 32
_ZERO = np.float32(0)
# Every other tap of a half-band filter is zero, but for rounding.
_NEGLIGIBLE_TAP = 1e-9


@subroutine
def _add_four(total: Values, values: Values, starts: Values, weights: Values) -> None:
    """Add `values` from four `starts` on, each under its weight."""
    a, b, c, d = values[starts[0] :], values[starts[1] :], values[starts[2] :], values[starts[3] :]
    w, x, y, z = weights[0], weights[1], weights[2], weights[3]
    for i in range(len(total)):
        total[i] += w * a[i] + x * b[i] + y * c[i] + z * d[i]


@subroutine
def _copy(target: Frames, source: Frames) -> None:
    for i in range(min(len(target), len(source))):
        target[i] = source[i]


@subroutine
def _one_by_one(result: Frames, samples: Frames, bank: Values, down: int, first: int) -> None:
    for row in range(len(samples)):
        for output in range(result.shape[1]):
            offset, branch = divmod(first + output * down, len(bank))
            inputs, taps, real, imaginary = samples[row, offset:], bank[branch], _ZERO, _ZERO
            for i in range(len(taps)):
                real, imaginary = (
                    real + taps[i] * inputs[i].real,
                    imaginary + taps[i] * inputs[i].imag,
                )
            result[row, output] = complex(real, imaginary)


@subroutine
def _in_tiles(result: Frames, samples: Frames, bank: Values, down: int, first: int) -> None:
    """A few taps at a time, over many outputs of the same phase."""
    (up, width), count = bank.shape, result.shape[1]
    tile = min(_TILE, count // up + 1)
    # Dealt into `down` planes, the samples that one tap needs lie side by side.
    planes = np.zeros((down, tile + width // down + 2), np.complex64)
    total = np.empty(tile, np.complex64)
    plane_parts, total_parts = planes.ravel().view(np.float32), total.view(np.float32)
    starts, weights = np.zeros(width + 3, np.int64), np.zeros(width + 3, np.float32)
    for row in range(len(samples)):
        for start in range(0, count, tile * up):
            origin, time = divmod(first + start * down, up)
            for plane in range(down):
                _copy(planes[plane], samples[row, origin + plane :: down])
            for phase in range(min(up, count - start)):
                offset, branch = divmod(time + phase * down, up)
                column, plane = divmod(offset, down)
                for i in range(tile):
                    total[i] = 0
                used = 0
                for weight in bank[branch]:
                    if weight:
                        starts[used], weights[used] = 2 * (plane * planes.shape[1] + column), weight
                        used += 1
                    column, plane = (column + 1, 0) if plane == down - 1 else (column, plane + 1)
                # The last four are filled up with a tap that is in use, under no weight.
                starts[used : used + 3], weights[used : used + 3] = starts[0], 0
                for tap in range(0, used, 4):
                    _add_four(total_parts, plane_parts, starts[tap:], weights[tap:])
                _copy(result[row, start + phase :: up], total)


@kernel("complex64[rows, n]", "float32[up, width]", "int64", "int64", "int64")
def _filtered(samples: Frames, bank: Values, down: int, first: int, count: int) -> Frames:
    """Output m is bank[t mod up] against the samples from t div up on, for t = first + m·down."""
    up, width = bank.shape
    if count and (first < 0 or (first + (count - 1) * down) // up + width > samples.shape[1]):
        raise ValueError("the filter would read beyond its samples")
    result = np.empty((len(samples), count), np.complex64)
    if count // up < _LEAST_TILE:
        _one_by_one(result, samples, bank, down, first)
    else:
        _in_tiles(result, samples, bank, down, first)
    return result


class Polyphase:
    """Gives `ratio` outputs for each input, with no delay, from an odd number of `taps`."""

    def __init__(self, taps: Values, ratio: Fraction) -> None:
        self.up, self.down = ratio.numerator, ratio.denominator
        half = len(taps) // 2
        #: The inputs that an output needs on each side of its own instant.
        self.reach = half // self.up + 1
        distances = np.arange(self.up)[:, None] + self.up * np.arange(
            self.reach, -self.reach - 1, -1
        )
        bank = np.pad(taps, 2 * self.up)[2 * self.up + half + distances]
        self._bank = np.where(np.abs(bank) > _NEGLIGIBLE_TAP, bank, 0).astype(np.float32)

    def first_input(self, output: int) -> int:
        """The position in a stream of the first input that the `output` at that position needs."""
        return output * self.down // self.up - self.reach

    def phase(self, output: int) -> int:
        """What `apply` takes as `first`, to begin at the `output` at that position in a stream."""
        return output * self.down % self.up

    def apply(self, samples: Frames, first: int = 0) -> Frames:
        """All the outputs that each row allows. The first is `first`/up inputs after `reach`."""
        last = (samples.shape[1] - 2 * self.reach) * self.up - 1
        return _filtered(
            samples, self._bank, self.down, first, max((last - first) // self.down + 1, 0)
        )


class Resampler:
    """Runs a stream through `polyphase`, in any chunking. It holds back only its reach."""

    def __init__(self, polyphase: Polyphase) -> None:
        self._polyphase = polyphase
        self._unused, self._first = np.zeros(polyphase.reach, np.complex64), 0

    def feed(self, samples: Frames) -> Frames:
        waiting, polyphase = np.concatenate([self._unused, samples]), self._polyphase
        result: Frames = polyphase.apply(waiting[None], self._first)[0]
        used, self._first = divmod(self._first + len(result) * polyphase.down, polyphase.up)
        self._unused = waiting[used:]
        return result
