"""GNU Radio's polar code of rate ½, on batches of frames."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits, Values
from ...errors import InputError

#: GNU Radio 3.10.5 does not decode its own codewords of 16 bits.
SHORTEST = 32


@functools.cache
def _coder(size: int, list_size: int | None) -> Any:
    """The encoder, or with a `list_size` a decoder."""
    # Slow to import, and most simulations need no code.
    try:
        from gnuradio import fec
        from gnuradio.fec.polar.channel_construction import frozen_bit_positions
    except ImportError:
        raise InputError("the polar code is GNU Radio's. Install it to use that code.") from None

    # The erasure-channel construction at 0 dB, which is the default in GRC.
    frozen = sorted(map(int, frozen_bit_positions(size, size // 2, 0.0)))
    code = (size, size // 2, frozen, [0] * len(frozen))
    if list_size is None:
        return fec.polar_encoder.make(*code, False)
    if list_size == 1:
        return fec.polar_decoder_sc.make(*code)
    return fec.polar_decoder_sc_list.make(list_size, *code)


def _each_row(coder: Any, rows: NDArray[Any], width: int) -> Bits:
    from ...link.frame.coding import run_coder  # It needs GNU Radio, which `coder` has found.

    return run_coder(coder, rows, width)


def encode(bits: Bits) -> Bits:
    """(frames, n/2) to (frames, n), where n is a power of two."""
    size = 2 * bits.shape[1]
    return _each_row(_coder(size, None), np.ascontiguousarray(bits, np.uint8), size)


def decode(levels: Values, list_size: int) -> Bits:
    """(frames, n) to (frames, n/2). A positive level means bit 0; their scale does not matter.

    A `list_size` of 1 is plain successive cancellation. gr-fec crashes unless it is a power of two.
    """
    size = levels.shape[1]
    # To gr-fec, positive means 1.
    return _each_row(_coder(size, list_size), np.ascontiguousarray(-levels, np.float32), size // 2)
