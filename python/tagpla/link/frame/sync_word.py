"""A short head that marks a frame in a stream of symbols, and carries its counter."""

import binascii

import numpy as np

from ...arrays import Frames, Nonces
from ...core.correlation import likenesses
from ...core.modulation import modulate
from ...core.nonces import COUNTER_BYTES, NONCE_BYTES
from ...core.vectors import fit_gains, scale
from .coding import Code, public_bits
from .framing import as_rows
from .soft_bits import soft_bits

# QPSK, like the counter, so that a Costas loop stays locked through both.
_WORD = modulate(public_bits("sync word", 128), "qpsk")
_COUNTER_SYMBOLS, _CRC_BYTES, _CRC_START = 128, 2, 0xFFFF
HEAD_SYMBOLS = len(_WORD) + _COUNTER_SYMBOLS
# A word at 0 dB gives 0.5, and data passes this once in 1e10 symbols.
_LEAST_LIKENESS = 0.3


def with_heads(code: Code, frames: Frames, nonces: Nonces) -> Frames:
    counters = [row.tobytes() for row in nonces[:, :COUNTER_BYTES]]
    data = as_rows(
        [c + binascii.crc_hqx(c, _CRC_START).to_bytes(_CRC_BYTES, "big") for c in counters]
    )
    coded = modulate(code.encode(data, 2 * _COUNTER_SYMBOLS), "qpsk")
    return np.hstack([np.tile(_WORD, (len(frames), 1)), coded, frames])


def find_frames(code: Code, symbols: Frames, length: int) -> tuple[Frames, Nonces, int]:
    """The whole frames at the sender's scale and phase, their nonces, and the symbols used up."""
    size = HEAD_SYMBOLS + length
    used = max(len(symbols) - size + 1, 0)
    scores = likenesses(symbols[: used + len(_WORD) - 1], _WORD, 1)
    starts = np.flatnonzero(scores > _LEAST_LIKENESS)
    rows = symbols[starts[:, None] + np.arange(size)]
    nonces = np.zeros((len(rows), NONCE_BYTES), np.uint8)
    if not len(rows):
        return rows[:, HEAD_SYMBOLS:], nonces, used
    rows = scale(rows, 1 / fit_gains(rows[:, : len(_WORD)], _WORD[None]))
    data = code.decode(soft_bits(rows[:, len(_WORD) : HEAD_SYMBOLS]), COUNTER_BYTES + _CRC_BYTES)
    nonces[:, :COUNTER_BYTES] = data[:, :COUNTER_BYTES]
    is_sound = np.array([not binascii.crc_hqx(row.tobytes(), _CRC_START) for row in data])
    return rows[is_sound, HEAD_SYMBOLS:], nonces[is_sound], used
