"""The overlay's tag, in two parts, and the test for each.

One part shows the sender, and depends on the time alone. The other depends on the payload too.
Each is Gaussian, takes every other one of the host's values, and repeats in a long burst.
"""

import functools
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from ..arrays import Values
from ..core.keys import Key
from ..core.keystream import Keystream
from ..core.nonces import DIGEST_BYTES, make_nonces, numbered
from ..core.tags import gaussian_tags, normal_quantiles
from ..kernels import kernel
from .hosts import Host

PERIOD = 256
#: With fewer values, a part could hardly pass at 1e-6 even with no noise.
LEAST_VALUES = 48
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


@kernel("float32[tags, period]", "float32[n]")
def _angle_statistics(tags: Values, residual: Values) -> Values:
    """Zero for a residual that is zero or not finite."""
    if len(residual) > tags.shape[1]:
        raise ValueError("the residual is longer than the tags")
    statistics, norm = np.zeros(len(tags)), np.sqrt((residual.astype(np.float64) ** 2).sum())
    for row in range(len(tags)):
        product = energy = np.float64(0)
        for i in range(len(residual)):
            value = np.float64(tags[row, i])
            product, energy = product + value * residual[i], energy + value * value
        cosine = product / (np.sqrt(energy) * norm)
        if -2 < cosine < 2:
            statistics[row] = cosine * np.sqrt((len(residual) - 1) / max(1 - cosine**2, 1e-6))
    return statistics


def angle_test(tags: Values, residual: Values) -> tuple[Values, Values]:
    """The statistic and the p-value of each row of `tags`, against one `residual` of n values.

    With no tag there, each statistic is Student's t with n − 1 degrees of freedom.
    """
    statistics = _angle_statistics(tags, residual)
    return statistics, stdtr(len(residual) - 1, -statistics)


def best_match(tags: Values, residuals: Values) -> Match:
    """The pair of a row of `tags` and a row of `residuals` that fits best."""
    statistics = np.array([_angle_statistics(tags, residual) for residual in residuals])
    trial, tag = divmod(int(statistics.argmax()), len(tags))
    statistic = max(float(statistics[trial, tag]), 0.0)
    p_value = float(stdtr(residuals.shape[1] - 1, -statistic)) if statistic else 1.0
    return Match(statistic, p_value, tag, trial)


@functools.cache
def _rounded_quantiles() -> Any:
    quantiles = normal_quantiles()
    return np.round(quantiles * 127 / quantiles.max()).astype(np.int8)


@kernel("uint16[times, n]", "int8[levels]")
def _rounded_columns(words: Any, quantiles: Any) -> Any:
    columns = np.empty((words.shape[1], len(words)), np.int8)
    for i in range(words.shape[1]):
        for row in range(len(words)):
            columns[i, row] = quantiles[words[row, i]]
    return columns


class Tags:
    """One key's, for one host. One thread may use an instance."""

    def __init__(self, key: Key, host: Host) -> None:
        self._host = host
        self._senders = Keystream(key, f"overlay {host.name} sender tag")
        self._payloads = Keystream(key, f"overlay {host.name} payload tag")

    def of_sender(self, first_ms: int, count: int) -> Values:
        """(count, PERIOD), one for each millisecond."""
        return gaussian_tags(self._senders, numbered(first_ms, count), PERIOD // 2).view(np.float32)

    def rounded_of_sender(self, first_ms: int, count: int, size: int) -> Any:
        """The first `size` values of the same tags, in eight bits; (size, count)."""
        words = self._senders.words(numbered(first_ms, count), size, "<u2")
        return _rounded_columns(words, _rounded_quantiles())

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
