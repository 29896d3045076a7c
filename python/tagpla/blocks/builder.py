"""The block that turns frames into bursts of samples."""

import itertools

import numpy as np

from ..checks import check_flag
from ..errors import InputError
from ..link import records
from ..link.framing import burst_symbols
from ..link.pulse import Rates
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, check_frame_length
from .base import Buffers, frame_port
from .bursts import BurstWriter
from .link_ports import OUTGOING

# Enough to spread the cost of a call, and few enough that their samples stay in the cache.
_SAMPLES_AT_ONCE = 1 << 18


class burst_builder(BurstWriter):
    """Inputs: tagged frames, their records and, with `untagged_port`, the same frames untagged.

    Each burst, with `gap_s` of silence after it, is marked with `tx_sob`, `packet_len` and
    `tx_eob`. No samples flow between bursts.
    """

    def __init__(
        self,
        frame_length: int,
        *,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        gap_s: float = 0.0,
        untagged_port: bool = False,
    ) -> None:
        frames = frame_port(check_frame_length(frame_length))
        untagged = [frames] if check_flag("untagged_port", untagged_port) else []
        rates = Rates(sample_rate_hz, symbol_rate_hz)
        super().__init__([frames, OUTGOING, *untagged], rates, gap_s)
        self._samples_per_bit = float(rates.samples_per_symbol) / 2

    def _take_input(self, inputs: Buffers) -> int:
        waiting = records.from_items(inputs[1][: min(map(len, inputs))], records.OUTGOING)
        samples = np.cumsum(waiting["bit_count"]) * self._samples_per_bit
        count = min(int(np.searchsorted(samples, _SAMPLES_AT_ONCE)) + 1, len(waiting))
        sections, _, *untagged = (items[:count] for items in inputs)
        outgoing = waiting[:count]
        if untagged:
            sections = np.where(outgoing["is_tagged"][:, None], sections, untagged[0])
        elif not outgoing["is_tagged"].all():
            raise InputError("a schedule above 1 needs the burst builder's untagged port")
        first = 0
        for bit_count, run in itertools.groupby(outgoing["bit_count"].tolist()):
            rows = slice(first, first := first + len(list(run)))
            if bit_count:
                self._queue(burst_symbols(records.bits_of(outgoing[rows]), sections[rows]))
        return count
