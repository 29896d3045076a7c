"""Keeps `packet_len` right through a block that changes the length of a frame."""

from typing import Any

import pmt
from gnuradio import gr

from .base import Buffers

_KEY = pmt.intern("packet_len")


class LengthTags:
    """Stream to Vector leaves a length in symbols. One that is not whole frames counts vectors."""

    def __init__(self, block: Any, length_in: int, length_out: int) -> None:
        block.set_tag_propagation_policy(gr.TPP_DONT)
        self._in, self._out = length_in, length_out

    def copy(self, block: Any, inputs: Buffers, outputs: Buffers) -> None:
        """Every tag goes to every output, as it would by default."""
        for port, items in enumerate(inputs):
            for tag in block.get_tags_in_window(port, 0, len(items)):
                value = tag.value
                is_length = pmt.eq(tag.key, _KEY) and pmt.is_integer(value)
                if is_length and not pmt.to_long(value) % self._in:
                    value = pmt.from_long(pmt.to_long(value) // self._in * self._out)
                for output in range(len(outputs)):
                    block.add_item_tag(output, tag.offset, tag.key, value, tag.srcid)
