"""The base of the blocks that put out bursts of samples."""

from collections import deque
from collections.abc import Sequence

import pmt
from gnuradio import gr

from ... import limits
from ...arrays import Frames
from ...link.frame.pulse import Rates, Shaper
from ..common.base import SAMPLE, Buffers, GeneralBlock, Port

# No more than speed needs, since GNU Radio empties every buffer when a flowgraph is unlocked.
_BUFFER_SAMPLES = 1 << 16
LENGTH_TAG = "packet_len"
_START, _END, _LENGTH = map(pmt.intern, ("tx_sob", "tx_eob", LENGTH_TAG))


class BurstWriter(GeneralBlock):
    """Puts out bursts, each with `gap_s` of silence after it, under exact tags."""

    def __init__(self, inputs: Sequence[Port], rates: Rates, gap_s: float) -> None:
        super().__init__(inputs, [SAMPLE])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._shaper, self._rate_hz = Shaper(rates), rates.sample_rate_hz
        self.set_gap_s(gap_s)
        self._gap = self._next_gap
        self._bursts: deque[Frames] = deque()
        self._written = 0
        self._bursts_built = 0

    def set_gap_s(self, gap_s: float) -> None:
        """Change the silence after each later burst, in seconds."""
        self._next_gap: int = round(limits.GAP_S.check("gap_s", gap_s) * self._rate_hz)

    def bursts_built(self) -> int:
        """How many whole bursts have left this block."""
        return self._bursts_built

    def on_start(self) -> None:
        """After a stop in the middle of a burst, the stream must begin with a whole one."""
        if self._written and self._written >= len(self._bursts[0]):
            self._bursts.popleft()
            self._bursts_built += 1
        self._written = 0

    def has_output_waiting(self) -> bool:
        return bool(self._bursts)

    def _take_input(self, inputs: Buffers) -> int:
        """Call `_queue` for any bursts that the input brings; return the items used."""
        raise NotImplementedError

    def _queue(self, symbols: Frames) -> None:
        self._bursts.extend(self._shaper.shape(symbols))

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self._bursts:
            self.consume_each(self._take_input(inputs))
        produced = 0
        while self._bursts and produced < len(outputs[0]):
            produced += self._write(outputs[0][produced:], self.nitems_written(0) + produced)
        return produced

    def _write(self, space: Frames, offset: int) -> int:
        """Go on with the oldest burst and its gap; return the number of samples written."""
        burst, start = self._bursts[0], self._written
        if start == 0:
            self._gap = self._next_gap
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
