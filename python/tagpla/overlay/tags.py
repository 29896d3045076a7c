"""The overlay's tag, in two parts, and the test for each.

One part shows the sender, and depends on the time alone. The other depends on the payload too.
Each is Gaussian, takes every other one of the host's values, and repeats in a long burst.
"""

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from ..arrays import Values
from ..core.keys import Key
from ..core.keystream import Keystream
from ..core.nonces import DIGEST_BYTES, make_nonces, numbered
from ..core.tags import gaussian_tags
from ..kernels import kernel
from .hosts import Host

PERIOD = 256
#: With fewer values, a part could hardly pass at 1e-6 even with no noise.
LEAST_VALUES = 48
#: The sender's tags are made, and kept, for this many milliseconds at a time.
BLOCK_MS = 128
# In deviations. Rare large values would cost the old receiver more than they tell Bob.
_LARGEST_VALUE = 2.2


class Match(NamedTuple):
    """The best of some tags against some residuals. `p_value` counts none of the others."""

    statistic: float
    p_value: float
    tag: int
    trial: int


def digest_of(payload: bytes) -> bytes:
    return hashlib.sha256(payload).digest()[:DIGEST_BYTES]


@kernel("float32[trials, n]")
def fold(residuals: Values) -> Values:
    """The sender's part and the payload's, with their repeats added up; (2, trials, values)."""
    pairs = residuals.shape[1] // 2
    folded = np.zeros((2, len(residuals), min(pairs, PERIOD)), np.float32)
    for trial in range(len(residuals)):
        for index in range(2 * pairs):
            folded[index % 2, trial, index // 2 % PERIOD] += residuals[trial, index]
    return folded


@kernel("float32[tags, period]", "float32[trials, n]")
def _best_cosine(tags: Values, residuals: Values) -> Any:
    """Zero if none is positive, as for a residual that is zero or not finite."""
    size, best = residuals.shape[1], (0.0, 0, 0)
    if size > tags.shape[1]:
        raise ValueError("the residuals are longer than the tags")
    norms = np.sqrt((residuals.astype(np.float64) ** 2).sum(axis=1))
    for row in range(len(tags)):
        tag, energy = tags[row], np.float32(0)
        for i in range(size):
            energy += tag[i] * tag[i]
        for trial in range(len(residuals)):
            residual, product = residuals[trial], np.float32(0)
            for i in range(size):
                product += tag[i] * residual[i]
            cosine = product / (np.sqrt(energy) * norms[trial])
            if best[0] < cosine < 2:
                best = (cosine, row, trial)
    return best


def best_match(tags: Values, residuals: Values) -> Match:
    """The angle test: with no tag there, each pair's statistic is Student's t."""
    cosine, tag, trial = _best_cosine(tags, residuals)
    degrees = residuals.shape[1] - 1
    statistic = cosine * (degrees / max(1 - cosine**2, 1e-6)) ** 0.5
    return Match(statistic, float(stdtr(degrees, -statistic)) if cosine else 1.0, tag, trial)


class Tags:
    """One key's, for one host. One thread may use an instance."""

    def __init__(self, key: Key, host: Host) -> None:
        self._host = host
        self._senders = Keystream(key, f"overlay {host.name} sender tag")
        self._payloads = Keystream(key, f"overlay {host.name} payload tag")

    def of_sender(self, first_ms: int, count: int) -> Values:
        """(count, PERIOD), one for each millisecond."""
        return gaussian_tags(self._senders, numbered(first_ms, count), PERIOD // 2).view(np.float32)

    def of_payloads(self, time_ms: int, digests: Sequence[bytes]) -> Values:
        rows = np.frombuffer(b"".join(digests), np.uint8).reshape(-1, DIGEST_BYTES)
        nonces = make_nonces([time_ms] * len(digests), rows)
        return gaussian_tags(self._payloads, nonces, PERIOD // 2).view(np.float32)

    def values(self, count: int, time_ms: int, payload: bytes | None) -> Values:
        """What Alice sends, at a mean power of 1."""
        share = 0 if payload is None else self._host.payload_share
        parts = [(self.of_sender(time_ms, 1), 1 - share)]
        if payload is not None:
            parts.append((self.of_payloads(time_ms, [digest_of(payload)]), share))
        values = np.zeros(count)
        for first, (tag, own_share) in enumerate(parts):
            own = np.clip(np.resize(tag, len(values[first::2])), -_LARGEST_VALUE, _LARGEST_VALUE)
            values[first::2] = own * np.sqrt(own_share * count / (own**2).sum())
        return values
