"""Notices samples that are plainly not in the format that they are read as.

Each test asks for a pattern that the other format explains and no realistic signal does.
Where the bytes could be either, as with silence or hard clipping, it says nothing.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats import CF32, CF64, CS8, CS16, CU8, CU16, SampleFormat

Bytes = NDArray[np.uint8]

#: Fewer telling values than this prove nothing.
_EVIDENCE = 200
_INFINITY = 0x7F800000
_PLAIN_NAN = 0x7FC00000


def likelier_format(data: bytes, claimed: SampleFormat) -> SampleFormat | None:
    """Return the format that `data` seems to have, if `claimed` is plainly wrong."""
    # One row for each 32-bit float, 16-bit sample, or pair of 8-bit samples.
    rows = np.frombuffer(data, np.uint8, len(data) // 4 * 4).reshape(-1, 4)
    if len(rows) < _EVIDENCE:
        return None
    # Backwards, big-endian values of any width are little-endian ones.
    native = rows[::-1, ::-1].copy() if claimed.big_endian else rows
    if _looks_like_doubles(native):
        return None if claimed.bits == 64 else replace(CF64, big_endian=claimed.big_endian)
    if claimed.bits == 64 and _looks_like_floats(native[::2].copy()):
        return replace(claimed, bits=32)
    if claimed.big_endian and _fits_little_endian(rows, claimed):
        return replace(claimed, big_endian=False)
    if claimed not in (CF32, CF64, CS8, CU8, CS16, CU16):
        return None
    if claimed.kind == "f":
        # A double's exponent is in its high half.
        if not _has_wild_exponents(rows[1::2].copy() if claimed == CF64 else rows):
            return None
        if _looks_like_floats(rows[:, ::-1].copy()):
            return SampleFormat("f", 32, big_endian=True)
        return _smoother_kind(rows, _evident_bits(rows) or 16)
    if _looks_like_floats(rows):
        return CF32
    bits = _evident_bits(rows)
    if bits and bits != claimed.bits:
        return _smoother_kind(rows, bits)
    levels = _levels(rows, claimed)
    if _wraps_round(levels) or _rests_in_a_corner(levels):
        return SampleFormat("u" if claimed.kind == "i" else "i", claimed.bits)
    return None


def _fits_little_endian(rows: Bytes, claimed: SampleFormat) -> bool:
    if claimed.bits == 64:
        return _looks_like_doubles(rows)
    if claimed.kind == "f":
        return _has_wild_exponents(rows[:, ::-1].copy()) and _looks_like_floats(rows)
    swapped = rows[:, [1, 0, 3, 2]].copy()
    return claimed.bits == 16 and _evident_bits(rows) == 16 and _evident_bits(swapped) != 16


def _magnitudes(rows: Bytes) -> NDArray[np.int32]:
    """The bits of each float without its sign, leaving out zero, infinity and plain NaN."""
    bits: NDArray[np.int32] = rows.view("<i4").ravel() & 0x7FFFFFFF
    return bits[(bits != 0) & (bits != _INFINITY) & (bits != _PLAIN_NAN)]


def _exponents(magnitudes: NDArray[np.int32]) -> NDArray[np.int32]:
    return (magnitudes >> 23) - 127


def _has_wild_exponents(rows: Bytes) -> bool:
    """Integers read as floats are mostly extreme: tiny and huge by turns, or NaN of all kinds."""
    magnitudes = _magnitudes(rows)
    exponents = _exponents(magnitudes)
    is_huge = exponents[abs(exponents) > 64] > 0
    if len(is_huge) < max(_EVIDENCE, 0.4 * len(exponents)):
        return False
    takes_turns = 0.05 < is_huge.mean() < 0.95 and np.diff(is_huge).sum() > _EVIDENCE / 4
    return bool(takes_turns or len(np.unique(magnitudes[magnitudes > _INFINITY])) > 16)


def _looks_like_floats(rows: Bytes) -> bool:
    """Floats have moderate exponents, and either evenly spread low bits or a converter's steps."""
    magnitudes = _magnitudes(rows)
    # Each value counts once, since silence and noiseless signals repeat a few of them.
    distinct = np.unique(magnitudes)
    exponents = _exponents(distinct)
    moderate = exponents[(exponents >= -64) & (exponents < 48)]
    if len(magnitudes) < _EVIDENCE or len(moderate) < 0.9 * len(distinct):
        return False
    if len(np.unique(moderate)) < 4:
        return False
    values = rows.view("<f4").ravel()
    values = values[np.isfinite(values) & (values != 0)]
    has_both_signs = 0.05 < np.signbit(values).mean() < 0.95
    return bool(has_both_signs and _is_even(distinct >> 8 & 255)) or _lies_on_steps(values)


def _looks_like_doubles(rows: Bytes) -> bool:
    """As a float, a double's high half is near 1. Its low half is evenly spread, or empty."""
    distinct = np.unique(rows[: len(rows) // 2 * 2].ravel().view("<u8"))
    # The shift drops the sign, since zero may have either.
    low, high = distinct[distinct << np.uint64(1) != 0].view("<u4").reshape(-1, 2).T
    exponents = _exponents((high & 0x7FFFFFFF).astype(np.int32))
    if len(high) < 16 or (abs(exponents) < 8).mean() < 0.9:
        return False
    are_counts = not (low.any() or (high & 15).any()) and np.ptp(exponents) <= 3
    return bool(are_counts or _is_even(low >> 24))


def _is_even(byte_values: NDArray[Any], tolerance: float = 2) -> bool:
    shares = np.bincount(byte_values >> 5, minlength=8) * 8 / len(byte_values)
    return bool(shares.min() > 1 / tolerance and shares.max() < tolerance)


def _lies_on_steps(values: NDArray[np.float32]) -> bool:
    gaps = np.diff(np.unique(values).astype(float))
    return len(gaps) >= 8 and bool(np.isclose(gaps, np.median(gaps), 0.01, 0).mean() > 0.6)


def _evident_bits(rows: Bytes) -> int | None:
    """Tell 8 from 16 bits by the even bytes, which hold either I or a value's low half.

    While the odd bytes move, I moves about as far as they do, but a low half is spread evenly.
    """
    pairs = rows.reshape(-1, 2)
    if _is_sign_extended(pairs):
        return 16
    steps = abs(np.diff(rows, axis=0).view(np.int8).astype(int)).reshape(-1, 2)
    is_moving = steps[:, 1] >= 2
    moving = pairs[2:][is_moving]
    if len(moving) < _EVIDENCE:
        return None
    # Bytes drawn at random are 64 apart on average.
    even_step, odd_step = steps[is_moving].mean(axis=0)
    distinct = np.unique(moving.view("<u2"))
    if _is_even(distinct & 255):
        is_low_half = even_step > 56 and _is_even(moving[:, 0], tolerance=1.3)
        return 16 if is_low_half and odd_step < 40 else None
    even_values, odd_values = (len(np.unique(lane)) for lane in moving.T)
    # In 8-bit samples scaled up to 16 bits, the high half decides the low half.
    independent = odd_values >= 10 and len(distinct) > 3 * odd_values
    alike = 0.6 < steps[:, 0].sum() / steps[:, 1].sum() < 1 / 0.6 and even_values < 2 * odd_values
    return 8 if even_step < 40 and independent and alike else None


def _is_sign_extended(pairs: Bytes) -> bool:
    """In weak 16-bit samples, the odd byte only repeats the sign of the even one."""
    signed = pairs.view(np.int8)
    even, odd = signed[(signed[:, 0] != 0) & (signed[:, 0] > -16) & (signed[:, 0] < 16)].T
    negative = even < 0
    if min(negative.sum(), (~negative).sum()) < _EVIDENCE or len(np.unique(even)) < 8:
        return False
    return bool(min((odd[negative] == -1).mean(), (odd[~negative] == 0).mean()) > 0.75)


def _levels(rows: Bytes, form: SampleFormat) -> Bytes:
    """The top byte of I and of Q, from 0 at negative full scale to 255 at positive."""
    top = rows.reshape(-1, 2) if form.bits == 8 else rows[:, 1::2]
    return top if form.kind == "u" else top ^ np.uint8(0x80)


def _leaps(levels: Bytes) -> NDArray[np.bool_]:
    """Where a value is more than half of the whole range away from the one before."""
    leaps: NDArray[np.bool_] = abs(np.diff(levels.astype(int), axis=0)) > 128
    return leaps


def _smoother_kind(rows: Bytes, bits: int) -> SampleFormat:
    kinds = (SampleFormat("i", bits), SampleFormat("u", bits))
    return min(kinds, key=lambda form: np.count_nonzero(_leaps(_levels(rows, form))))


def _wraps_round(levels: Bytes) -> bool:
    """With the wrong sign, a signal that crosses zero leaves by one rail and enters by the other.

    A clipped signal piles up on both rails instead.
    """
    counts = np.bincount(levels.ravel(), minlength=256)
    # Radios that scale by 127 clip at level 1, not 0.
    is_clipped = counts[:2].max() > 3 * counts[2] and counts[255] > 3 * counts[254]
    crosses_rails = counts[[0, 1, 254, 255]].min() > 0.2 * np.quantile(counts[counts > 0], 0.75)
    avoids_middle = counts[96:160].sum() < 0.08 * levels.size
    if is_clipped or not (crosses_rails and avoids_middle):
        return False
    inside = (levels > 1) & (levels < 255)
    both_inside = inside[1:] & inside[:-1]
    leaps = np.count_nonzero(_leaps(levels) & both_inside)
    leaps_otherwise = np.count_nonzero(_leaps(levels ^ np.uint8(0x80)) & both_inside)
    return bool(leaps > _EVIDENCE / 4 + 10 * leaps_otherwise)


def _rests_in_a_corner(levels: Bytes) -> bool:
    """With the wrong sign, a noise floor with some DC lies near full scale in both I and Q."""
    from_rail = np.minimum(levels, 255 - levels)
    cornered = levels[((from_rail > 1) & (from_rail < 24)).all(axis=1)]
    if len(cornered) < max(_EVIDENCE, len(levels) / 3):
        return False
    in_one_corner = (abs((cornered > 127).mean(axis=0) - 0.5) > 0.45).all()
    return bool(in_one_corner and len(np.unique(cornered.view("<u2"))) >= 9)
