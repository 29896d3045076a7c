"""A short head that marks a frame in a stream of symbols, and carries its counter.

A carrier loop or an equaliser that decides on symbols must stay locked through the head, so there
are two of the same length: version 1 in QPSK, on the diagonals, and version 2 in BPSK.
"""

import binascii
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bytes, Flags, Frames, Nonces
from ...core.averages import RunningMean
from ...core.correlation import likenesses
from ...core.modulation import BITS_PER_SYMBOL, modulate
from ...core.nonces import COUNTER_BYTES, NONCE_BYTES
from ...core.vectors import fit_gains, scale
from ...params import MARKER_SYMBOLS
from .coding import Code, encode, public_bits
from .framing import as_rows
from .soft_bits import soft_bits

_WORD_SYMBOLS = 64
SYNC_WORDS = {
    "qpsk": modulate(public_bits("sync word", 2 * _WORD_SYMBOLS), "qpsk"),
    "bpsk": modulate(public_bits("bpsk sync word", _WORD_SYMBOLS), "bpsk"),
}
_COUNTER_SYMBOLS = MARKER_SYMBOLS - _WORD_SYMBOLS
_CRC_BYTES = 2
_CRC_START = 0xFFFF
# A word at 0 dB gives 0.5. Noise passes this once in 1e10 symbols, and BPSK data once in 1e5.
_MIN_LIKENESS = 0.3
# BPSK under a tag of half the power gives 0.14; symbols with no favourite axis give 0.
_MIN_FOURTH_MOMENT = 0.05


class Found(NamedTuple):
    """The sync words in a run of symbols, in order, and what followed each.

    Attributes:
        starts: Where each head begins.
        is_sound: Whether its counter decoded. The other fields mean nothing where it did not.
        frames: Each frame, at the sender's scale and phase.
        nonces: The nonce that each claims.
    """

    starts: NDArray[np.intp]
    is_sound: Flags
    frames: Frames
    nonces: Nonces


class HeadChooser:
    """Chooses the head that suits the constellation of the last 256 frames."""

    def __init__(self) -> None:
        self._moment = RunningMean()

    def wants_bpsk(self, frames: Frames) -> Flags:
        """For each frame, whether the symbols lie on the axes, where x⁴ is positive."""
        fourth = np.square(np.square(frames))
        moments = fourth.real.sum(axis=1) / np.abs(fourth).sum(axis=1)
        return self._moment.add(moments, np.isfinite(moments)) > _MIN_FOURTH_MOMENT


def _coded_heads(data: Bytes, modulation: str) -> Frames:
    coded = modulate(encode(data, BITS_PER_SYMBOL[modulation] * _COUNTER_SYMBOLS), modulation)
    return np.hstack([np.tile(SYNC_WORDS[modulation], (len(data), 1)), coded])


def with_heads(frames: Frames, nonces: Nonces, is_bpsk: Flags) -> Frames:
    """Each frame after a head with its nonce's counter: BPSK where `is_bpsk`, or else QPSK."""
    counters = [row.tobytes() for row in nonces[:, :COUNTER_BYTES]]
    data = as_rows(
        [c + binascii.crc_hqx(c, _CRC_START).to_bytes(_CRC_BYTES, "big") for c in counters]
    )
    heads = np.empty((len(frames), MARKER_SYMBOLS), np.complex64)
    for modulation, rows in ("bpsk", is_bpsk), ("qpsk", ~is_bpsk):
        if rows.any():
            heads[rows] = _coded_heads(data[rows], modulation)
    return np.hstack([heads, frames])


def _read(code: Code, rows: Frames, modulation: str) -> tuple[Flags, Frames, Nonces]:
    """Each of `rows` begins with that modulation's sync word."""
    gains = fit_gains(rows[:, :_WORD_SYMBOLS], SYNC_WORDS[modulation][None])
    coded = scale(rows[:, _WORD_SYMBOLS:MARKER_SYMBOLS], 1 / gains)
    soft = soft_bits(coded) if modulation == "qpsk" else np.nan_to_num(coded.real).clip(-2, 2)
    data = code.decode(soft, COUNTER_BYTES + _CRC_BYTES)
    is_sound = np.array([not binascii.crc_hqx(row.tobytes(), _CRC_START) for row in data])
    nonces = np.zeros((len(rows), NONCE_BYTES), np.uint8)
    nonces[:, :COUNTER_BYTES] = data[:, :COUNTER_BYTES]
    # The counter is now known too, and it is twice as long as the word and nearer to the frame.
    sent = _coded_heads(data, modulation)[:, _WORD_SYMBOLS:]
    gains = gains * fit_gains(coded, sent)
    return is_sound, scale(rows[:, MARKER_SYMBOLS:], 1 / gains), nonces


def find_frames(code: Code, symbols: Frames, length: int) -> tuple[Found, int]:
    """Every head that has a whole frame of `length` after it; and the symbols used up."""
    size = MARKER_SYMBOLS + length
    used = max(len(symbols) - size + 1, 0)
    searched = symbols[: used + _WORD_SYMBOLS - 1]
    is_word = {name: likenesses(searched, w, 1) > _MIN_LIKENESS for name, w in SYNC_WORDS.items()}
    starts = np.flatnonzero(is_word["bpsk"] | is_word["qpsk"])
    found = Found(
        starts,
        np.zeros(len(starts), bool),
        np.zeros((len(starts), length), np.complex64),
        np.zeros((len(starts), NONCE_BYTES), np.uint8),
    )
    for modulation in SYNC_WORDS:
        these = is_word[modulation][starts] & ~found.is_sound
        if these.any():
            rows = symbols[starts[these, None] + np.arange(size)]
            found.is_sound[these], found.frames[these], found.nonces[these] = _read(
                code, rows, modulation
            )
    return found, used
