"""The batches that pass between functions. The first axis is always the frame."""

from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

#: (frames, symbols), complex64.
Frames = NDArray[Any]
#: (frames,), complex64: one channel coefficient a frame.
Gains = NDArray[Any]
#: Real numbers, one a frame unless stated.
Values = NDArray[Any]
#: (frames, symbols): where each symbol of a series comes from.
Permutations = NDArray[np.uint16]
#: (frames, count).
Bytes = NDArray[np.uint8]
#: (frames, count), each 0 or 1.
Bits = NDArray[np.uint8]
#: (frames, 32): a big-endian 64-bit counter, then 24 bytes of digest or zeros.
Nonces = NDArray[np.uint8]
Flags = NDArray[np.bool_]


def as_list(values: Values) -> list[Any]:
    """Plain Python numbers. The type stubs of NumPy 2.2 cannot tell that `tolist` gives a list."""
    return cast(Any, values).tolist()
