"""The block that turns frames into bursts of samples."""

import itertools
from collections.abc import Callable

import numpy as np

from ...checks import check_flag
from ...errors import InputError
from ...link.frame.framing import burst_symbols
from ...link.frame.settings import LinkSettings
from ...link.protocol import frame_info
from ...params import check_frame_length
from ..common.base import Buffers, frame_port
from ..common.keywords import keywords
from .burst_writer import BurstWriter

# Enough to spread the cost of a call, and few enough that their samples stay in the cache.
_SAMPLES_AT_ONCE = 1 << 18


class burst_builder(BurstWriter):
    """Inputs: tagged frames, their records and, with `untagged_port`, the same frames untagged.

    Each burst, with `gap_s` of silence after it, is marked with `tx_sob`, `packet_len` and
    `tx_eob`. No samples flow between bursts.
    """

    @keywords(LinkSettings, "sample_rate_hz symbol_rate_hz gap_s min_snr_db")
    def __init__(
        self, frame_length: int, *, settings: LinkSettings, untagged_port: bool = False
    ) -> None:
        frames = frame_port(check_frame_length(frame_length))
        untagged = [frames] if check_flag("untagged_port", untagged_port) else []
        super().__init__(
            [frames, frame_info.OUTGOING_PORT, *untagged], settings.rates, settings.gap_s
        )
        self._samples_per_symbol = float(settings.rates.samples_per_symbol)
        self._lead_in, self._other_symbols = (
            settings.lead_in,
            settings.lead_in_symbols + frame_length,
        )
        #: Told how many frames this block has taken out of GNU Radio's buffers.
        self.confirm: Callable[[int], None] = lambda count: None

    def _take_input(self, inputs: Buffers) -> int:
        waiting = frame_info.from_items(inputs[1][: min(map(len, inputs))], frame_info.OUTGOING)
        samples = (
            np.cumsum(waiting["bit_count"] / 2 + self._other_symbols) * self._samples_per_symbol
        )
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
                symbols = burst_symbols(frame_info.bits_of(outgoing[rows]), sections[rows])
                if self._lead_in:
                    symbols = self._lead_in.before(symbols)
                if (levels_db := outgoing["level_db"][rows]).any():
                    symbols *= 10 ** (levels_db[:, None] / 20)
                self._queue(symbols)
        self.confirm(count)
        return count
