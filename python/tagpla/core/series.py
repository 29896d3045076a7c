"""SCA's series: its generation (SSG), its cancellation (SSC) and the keyed interleaver ℓ."""

from typing import Any

import numpy as np

from ..arrays import Frames, Nonces, Permutations, Values
from ..kernels import kernel, subroutine
from .keystream import Keystream

_POSITION_BITS = 16


@subroutine
def _exchange_neighbours(values: Values) -> None:
    for pair in range(len(values) // 2):
        left, right = values[2 * pair], values[2 * pair + 1]
        values[2 * pair], values[2 * pair + 1] = min(left, right), max(left, right)


@kernel("uint32[rows, n]")
def sorting_orders(words: Values) -> Permutations:
    """A stable argsort of each row, in linear time for uniformly random words.

    It deals n words into n buckets. Odd-even exchanges, as many as the fullest bucket has words,
    then sort all buckets at once, with no branch to mispredict.
    """
    size = words.shape[1]
    orders, ranked = np.empty(words.shape, np.uint16), np.empty(size, np.int64)
    buckets, places = np.empty(size, np.uint16), np.empty(size, np.uint16)
    starts = np.empty(size, np.uint16)
    for row in range(len(words)):
        for i in range(size):
            buckets[i], starts[i] = np.int64(words[row, i]) * size >> 32, 0
        for i in range(size):
            places[i] = starts[buckets[i]]
            starts[buckets[i]] += 1
        total = fullest = 0
        for bucket in range(size):
            count, starts[bucket] = starts[bucket], total
            total, fullest = total + count, max(fullest, count)
        for i in range(size):
            # With the position in the low bits, no two values tie.
            ranked[starts[buckets[i]] + places[i]] = np.int64(words[row, i]) << _POSITION_BITS | i
        for sweep in range(fullest):
            _exchange_neighbours(ranked[sweep % 2 :])
        for i in range(size):
            orders[row, i] = ranked[i] & (1 << _POSITION_BITS) - 1
    return orders


def keyed_orders(stream: Keystream, nonces: Nonces, size: int) -> Permutations:
    """The positions 0 to size − 1, sorted by one little-endian 32-bit word of the stream each."""
    return sorting_orders(stream.words(nonces, size, "<u4"))


@subroutine
def _check_orders(orders: Permutations, size: int) -> None:
    positions, highest = orders.ravel(), np.uint16(0)
    for i in range(len(positions)):
        highest = max(highest, positions[i])
    if orders.shape[1] != size or highest >= size:
        raise ValueError("an order must be a permutation of the series")


@kernel("complex64[rows, half]", "float32", "uint16[rows, n]")
def interleave(half: Frames, sign: float, order: Permutations) -> Frames:
    """ℓ([half, sign·half]): symbol i of the result is symbol order[i] of the two, end to end."""
    length = half.shape[1]
    _check_orders(order, 2 * length)
    parts, joined = half.view(np.float32), np.empty((2, 2 * length), np.float32)
    # A symbol moves fastest as one 64-bit word.
    series, symbols = np.empty(order.shape, np.int64), joined.ravel().view(np.int64)
    for row in range(len(half)):
        for i in range(2 * length):
            joined[0, i], joined[1, i] = parts[row, i], sign * parts[row, i]
        for i in range(2 * length):
            series[row, i] = symbols[order[row, i]]
    return series.view(np.complex64)


def generate_series(message: Frames, order: Permutations) -> Frames:
    """ℓ([m, −m]): (frames, L) to (frames, 2L)."""
    return interleave(message, -1, order)


@kernel("complex64[rows, n]", "uint16[rows, n]", "float32", "float32")
def _folded(series: Frames, order: Permutations, plus: float, minus: float) -> Any:
    length = series.shape[1] // 2
    _check_orders(order, 2 * length)
    halves, joined = (
        np.empty((2, len(series), 2 * length), np.float32),
        np.zeros(2 * length, np.int64),
    )
    symbols, parts = series.view(np.int64), joined.view(np.float32)
    first, second = parts[: 2 * length], parts[2 * length :]
    for row in range(len(series)):
        for i in range(2 * length):
            joined[order[row, i]] = symbols[row, i]
        for i in range(2 * length):
            halves[0, row, i] = plus * (first[i] + second[i])
            halves[1, row, i] = minus * (first[i] - second[i])
    return halves[0].view(np.complex64), halves[1].view(np.complex64)


def fold(
    series: Frames, order: Permutations, gains: tuple[float, float] = (1, 1)
) -> tuple[Frames, Frames]:
    """Undo the interleaver; return the halves' sum (the tag) and difference (the message).

    `series` is (frames, 2L); both results are (frames, L), each times one of `gains`.
    """
    total, difference = _folded(series, order, *gains)
    return total, difference
