"""The blocks that mark frames in a stream of symbols, and find them again."""

import logging

import numpy as np
from gnuradio import gr

from ...checks import check_choice
from ...core.nonces import COUNTER_BYTES
from ...errors import InputError
from ...link.frame.coding import Code
from ...link.frame.frame_losses import FrameLosses
from ...link.frame.sync_word import HeadChooser, find_frames, with_heads
from ...params import MARKER_SYMBOLS, MODULATIONS, check_frame_length
from ...tally import Advice
from ..common.base import SAMPLE, Buffers, GeneralBlock, SyncBlock, fill, frame_port
from ..common.keyed import NONCE
from ..common.length_tags import LengthTags

_log = logging.getLogger(__name__)

_MOST_SYMBOLS_AT_ONCE = 1 << 14


class sync_inserter(SyncBlock):
    """Puts a head of 192 symbols before each frame: a sync word and the nonce's counter.

    Args:
        frame_length: The symbols in a frame: 2L for SCA and L for TBCR.
        head: Its modulation, "bpsk" or "qpsk". With "auto" it is BPSK while the frames' symbols
            lie on the axes, so that a Costas loop or an equaliser stays locked through it.
    """

    def __init__(self, frame_length: int, *, head: str = "auto") -> None:
        length = check_frame_length(frame_length)
        self._head = check_choice("head", head, ("auto", *MODULATIONS))
        super().__init__([frame_port(length), NONCE], [frame_port(MARKER_SYMBOLS + length)])
        self._tags = LengthTags(self, length, MARKER_SYMBOLS + length)
        self._chooser = HeadChooser()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        frames, nonces = inputs
        if nonces[:, COUNTER_BYTES:].any():
            raise InputError(
                "the Sync Inserter carries only a nonce's counter. Leave the rest zero."
            )
        if self._head == "auto":
            is_bpsk = self._chooser.wants_bpsk(frames)
        else:
            is_bpsk = np.full(len(frames), self._head == "bpsk")
        self._tags.copy(self, inputs, outputs)
        return fill(outputs, with_heads(frames, nonces, is_bpsk))


class frame_aligner(GeneralBlock):
    """Finds either head in a stream of one sample a symbol, at any delay, level and phase.

    Outputs: each frame at the sender's scale, and its nonce. Frames that are lost are counted,
    and reported when the flowgraph stops.

    Args:
        frame_length: The same as the Sync Inserter's.
    """

    def __init__(self, frame_length: int) -> None:
        self._length = check_frame_length(frame_length)
        super().__init__([SAMPLE], [frame_port(self._length), NONCE], optional_outputs=1)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._code, self._unused = Code(), np.zeros(0, np.complex64)
        self._found: Buffers = [np.zeros(0)]
        self._losses, self._advice = FrameLosses(self._length), Advice("Frame Aligner")

    def counts(self) -> dict[str, int]:
        """Frames `found`, those with a `corrupt` counter, and those `missed` between counters."""
        return dict(self._losses.counts)

    def has_output_waiting(self) -> bool:
        return len(self._found[0]) > 0

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self.has_output_waiting():
            fresh = inputs[0][:_MOST_SYMBOLS_AT_ONCE]
            symbols = np.concatenate([self._unused, fresh])
            self.consume_each(len(fresh))
            found, used = find_frames(self._code, symbols, self._length)
            rows = self._losses.add(found, used)
            self._found, self._unused = [found.frames[rows], found.nonces[rows]], symbols[used:]
            self._advice.give(self._losses.advice())
        count = fill(outputs, *(column[: len(outputs[0])] for column in self._found))
        self._found = [column[count:] for column in self._found]
        return count

    def on_stop(self) -> None:
        self._advice.give(self._losses.advice(has_ended=True))
        counts = self.counts()
        if counts["corrupt"] or counts["missed"]:
            _log.warning(
                "Frame Aligner: %(found)d found, %(corrupt)d corrupt, %(missed)d missed", counts
            )
