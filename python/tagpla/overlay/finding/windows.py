"""Cuts a burst's samples from a stream, with a margin at each end."""

import math
from typing import Any

import numpy as np

from ...arrays import Frames
from ...kernels import kernel
from ..hosts.host import Host, HostBurst
from . import edges

#: What is kept at each end of a burst.
MARGIN_CELLS = 3
#: The part of a burst, at each end, in which its edge is looked for.
OPENING_CELLS = 32


@kernel("complex64[n]", "complex128", "int64", "int64", "int64")
def centred(samples: Frames, dc: complex, before: int, size: int, margin: int) -> Any:
    """A window of `size` finite samples less `dc`, and the amplitude that it had.

    The first `before` of them are zeros. It has unit power inside a `margin` at each end.
    """
    window, power = np.zeros(size, np.complex64), np.float64(0)
    for i in range(min(len(samples), size - before)):
        if abs(samples[i].real) + abs(samples[i].imag) < np.inf:
            window[before + i] = samples[i] - dc
    for i in range(margin, size - margin):
        power += np.float64(window[i].real) ** 2 + np.float64(window[i].imag) ** 2
    level = np.sqrt(power / max(size - 2 * margin, 1))
    gain = 1 / level if level > 0 else 1.0
    for i in range(size):
        window[i] = complex(window[i].real * gain, window[i].imag * gain)
    return window, level


def trimmed(samples: Frames, host: Host) -> HostBurst:
    """For a burst whose bounds are known, but may take in silence. Its position is within them."""
    whole, _ = centred(samples, 0j, 0, len(samples), 0)
    start = edges.first_loud(whole[: len(whole) // 2 + 1], 0.01, 1)
    stop = len(whole) - edges.first_loud(whole[start + 1 :], 0.01, -1)
    size, rule = OPENING_CELLS * host.cell, (host.cell, 0j, 0, host.edge_share)
    start = min(start + edges.edge_within(whole[start:stop][:size], 1, *rule), len(whole) - 1)
    stop -= edges.edge_within(whole[start + 1 : stop][-size:], -1, *rule)
    margin = MARGIN_CELLS * host.cell
    first = max(start - margin, 0)
    window, level = centred(
        samples[first:], 0j, first - start + margin, stop - start + 2 * margin, margin
    )
    return HostBurst(window, margin, host, start, level, math.inf)
