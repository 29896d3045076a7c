"""Tells from their lengths whether payloads and bursts are paired rightly.

The modem's frame format is unknown. But while it keeps to one mode, a longer payload never makes a
shorter burst, nor one that is longer by more than the payloads' ratio.
"""

import itertools
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

#: This many pairs that agree with each other show that they are paired rightly.
CONVINCING_PAIRS = 8
#: The most payloads or bursts in a row whose loss is looked for.
MAX_SHIFT = 3

_KEPT_PAIRS = 32
_SHIFTS = [sign * size for size in range(1, MAX_SHIFT + 1) for sign in (1, -1)]
# Bit stuffing makes the bursts of equal payloads differ by a few per cent.
_SPREAD = 1.04
# In cells: for the placing of a burst's edges, and for rounding up to a whole OFDM symbol.
_EDGE_CELLS = 2
_ROUNDING_CELLS = 5


class Pair(NamedTuple):
    """The lengths of a payload and of its burst."""

    payload_bytes: int
    burst_samples: int


class BurstLengths:
    """The latest pairs, all of which agree. `cell` is the host's."""

    def __init__(self, cell: int) -> None:
        self._cell = cell
        self.known: deque[Pair] = deque(maxlen=_KEPT_PAIRS)

    def fits(self, pair: Pair, others: Iterable[Pair] | None = None) -> bool:
        """Whether one mode of a modem can give `pair` and the `others`, by default those known."""
        return all(self._agree(pair, other) for other in (self.known if others is None else others))

    def learn(self, pair: Pair) -> bool:
        """Remember `pair`. Returns false if it contradicts a convincing number of those before."""
        is_surprise = False
        if not self.fits(pair):
            is_surprise = len(self.known) >= CONVINCING_PAIRS
            self.known.clear()
        self.known.append(pair)
        return not is_surprise

    def best_shift(self, payload_bytes: Sequence[int], burst_samples: Sequence[int]) -> int:
        """For the lengths of the payloads and bursts that wait: how many payloads are surplus.

        A negative number says that the first bursts lack theirs. It is 0 unless the lengths are
        convincing, since the modem may only have changed its mode.
        """
        in_order = list(map(Pair, payload_bytes, burst_samples))
        spare = len(payload_bytes) - len(burst_samples)
        for shift in sorted(_SHIFTS, key=lambda shift: shift != spare):
            sizes, lengths = payload_bytes[max(shift, 0) :], burst_samples[max(-shift, 0) :]
            pairs = list(map(Pair, sizes, lengths))[:CONVINCING_PAIRS]
            is_known = len(self.known) + len(pairs) >= CONVINCING_PAIRS and all(
                map(self.fits, pairs)
            )
            if not pairs or not self._all_agree(pairs):
                continue
            if is_known and shift == spare:
                return shift
            if len(pairs) < CONVINCING_PAIRS:
                continue
            # A lone burst in another mode looks like one that lacks its payload.
            rival = in_order[-shift:] if shift < 0 else in_order
            if (is_known and shift > 0) or not self._all_agree(rival[:CONVINCING_PAIRS]):
                return shift
        return 0

    def _all_agree(self, pairs: list[Pair]) -> bool:
        return all(self._agree(*two) for two in itertools.combinations(pairs, 2))

    def _agree(self, one: Pair, other: Pair) -> bool:
        small, large = sorted((one, other))
        slack = _EDGE_CELLS * self._cell
        if small.burst_samples > _SPREAD * large.burst_samples + slack:
            return False
        if small.payload_bytes < large.payload_bytes:
            slack += _ROUNDING_CELLS * self._cell
        ratio = max(large.payload_bytes, 1) / max(small.payload_bytes, 1)
        return large.burst_samples <= _SPREAD * ratio * small.burst_samples + slack
