"""The block that turns frames into bursts of samples."""

import itertools
from collections import deque
from collections.abc import Iterator

import numpy as np
import pmt
from gnuradio import gr

from ..arrays import Frames
from ..checks import check_flag, check_number
from ..errors import InputError
from ..link import records
from ..link.framing import burst_symbols
from ..link.pulse import Rates, Shaper
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, check_frame_length
from .base import SAMPLE, Buffers, GeneralBlock, frame_port
from .link_ports import OUTGOING

_START, _END, _LENGTH = map(pmt.intern, ("tx_sob", "tx_eob", "packet_len"))
_MOST_FRAMES_AT_ONCE = 16


class burst_builder(GeneralBlock):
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
        frames, rates = (
            frame_port(check_frame_length(frame_length)),
            Rates(sample_rate_hz, symbol_rate_hz),
        )
        self._gap = round(check_number("gap_s", gap_s, 0, 10, "seconds") * rates.sample_rate_hz)
        untagged = [frames] if check_flag("untagged_port", untagged_port) else []
        super().__init__([frames, OUTGOING, *untagged], [SAMPLE])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._shaper = Shaper(rates)
        self._bursts: deque[Frames] = deque()
        self._written = 0
        self._bursts_built = 0

    def bursts_built(self) -> int:
        """How many whole bursts have left this block."""
        return self._bursts_built

    def has_output_waiting(self) -> bool:
        return bool(self._bursts)

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._bursts:
            count = min(*map(len, inputs), _MOST_FRAMES_AT_ONCE)
            self._bursts.extend(self._build(*(items[:count] for items in inputs)))
            self.consume_each(count)
        produced = 0
        while self._bursts and produced < len(outputs[0]):
            produced += self._write(outputs[0][produced:], self.nitems_written(0) + produced)
        return produced

    def _build(
        self, tagged: Frames, items: Frames, untagged: Frames | None = None
    ) -> Iterator[Frames]:
        outgoing = records.from_items(items, records.OUTGOING)
        if untagged is None and not outgoing["is_tagged"].all():
            raise InputError("a schedule above 1 needs the burst builder's untagged port")
        sections = (
            tagged
            if untagged is None
            else np.where(outgoing["is_tagged"][:, None], tagged, untagged)
        )
        bit_counts = outgoing["bit_count"]
        for _, run in itertools.groupby(np.flatnonzero(bit_counts), bit_counts.__getitem__):
            rows = list(run)
            yield from self._shaper.shape(
                burst_symbols(records.bits_of(outgoing[rows]), sections[rows])
            )

    def _write(self, space: Frames, offset: int) -> int:
        """Go on with the oldest burst and its gap; return the number of samples written."""
        burst, start = self._bursts[0], self._written
        total = len(burst) + self._gap
        count = min(total - start, len(space))
        part = burst[start : start + count]
        space[: len(part)], space[len(part) : count] = part, 0
        if start == 0:
            self.add_item_tag(0, offset, _START, pmt.PMT_T)
            self.add_item_tag(0, offset, _LENGTH, pmt.from_long(total))
        self._written += count
        if self._written == total:
            self.add_item_tag(0, offset + count - 1, _END, pmt.PMT_T)
            self._bursts.popleft()
            self._written = 0
            self._bursts_built += 1
        return count
