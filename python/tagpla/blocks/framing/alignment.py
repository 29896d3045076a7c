"""The blocks that mark frames in a stream of symbols, and find them again."""

import numpy as np
from gnuradio import gr

from ...core.nonces import COUNTER_BYTES
from ...errors import InputError
from ...link.frame.coding import Code
from ...link.frame.sync_word import HEAD_SYMBOLS, find_frames, with_heads
from ...params import check_frame_length
from ..common.base import SAMPLE, Buffers, GeneralBlock, SyncBlock, fill, frame_port
from ..common.keyed import NONCE
from ..common.length_tags import LengthTags

_MOST_SYMBOLS_AT_ONCE = 1 << 14


class sync_inserter(SyncBlock):
    """Puts a sync word and the nonce's counter before each frame: 192 QPSK symbols."""

    def __init__(self, frame_length: int) -> None:
        length = check_frame_length(frame_length)
        super().__init__([frame_port(length), NONCE], [frame_port(HEAD_SYMBOLS + length)])
        self._code, self._tags = Code(), LengthTags(self, length, HEAD_SYMBOLS + length)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        if inputs[1][:, COUNTER_BYTES:].any():
            raise InputError(
                "the Sync Inserter carries only a nonce's counter. Leave the rest zero."
            )
        self._tags.copy(self, inputs, outputs)
        return fill(outputs, with_heads(self._code, *inputs))


class frame_aligner(GeneralBlock):
    """Finds those heads in a stream of one sample a symbol, at any delay, level and phase.

    Outputs: each frame at the sender's scale, and its nonce.
    """

    def __init__(self, frame_length: int) -> None:
        self._length = check_frame_length(frame_length)
        super().__init__([SAMPLE], [frame_port(self._length), NONCE], optional_outputs=1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._code, self._unused = Code(), np.zeros(0, np.complex64)
        self._found: Buffers = [np.zeros(0)]

    def has_output_waiting(self) -> bool:
        return len(self._found[0]) > 0

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self.has_output_waiting():
            fresh = inputs[0][:_MOST_SYMBOLS_AT_ONCE]
            symbols = np.concatenate([self._unused, fresh])
            self.consume_each(len(fresh))
            frames, nonces, used = find_frames(self._code, symbols, self._length)
            self._found, self._unused = [frames, nonces], symbols[used:]
        count = fill(outputs, *(column[: len(outputs[0])] for column in self._found))
        self._found = [column[count:] for column in self._found]
        return count
