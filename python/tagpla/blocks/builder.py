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

_MOST_FRAMES_AT_ONCE = 16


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
        super().__init__(
            [frames, OUTGOING, *untagged], Rates(sample_rate_hz, symbol_rate_hz), gap_s
        )

    def _take_input(self, inputs: Buffers) -> int:
        count = min(*map(len, inputs), _MOST_FRAMES_AT_ONCE)
        sections, items, *untagged = (items[:count] for items in inputs)
        outgoing = records.from_items(items, records.OUTGOING)
        if untagged:
            sections = np.where(outgoing["is_tagged"][:, None], sections, untagged[0])
        elif not outgoing["is_tagged"].all():
            raise InputError("a schedule above 1 needs the burst builder's untagged port")
        bit_counts = outgoing["bit_count"]
        for _, run in itertools.groupby(np.flatnonzero(bit_counts), bit_counts.__getitem__):
            rows = list(run)
            self._queue(burst_symbols(records.bits_of(outgoing[rows]), sections[rows]))
        return count
