"""Makes GNU Radio's scheduler give a Python block large batches, and wake it on time."""

import inspect
from typing import Any

import pmt
from gnuradio import gr

# A receiver pays for a hundred calls in each batch, however few bursts it holds.
INPUT_SAMPLES = 1 << 20
_GATEWAY_ARGUMENTS = ["self", "noutput_items", "ninput_items", "input_items", "output_items"]


def is_known_gateway(sync_block: Any) -> bool:
    """Whether all work reaches a block of this class through the method that we override."""
    method = getattr(sync_block, "handle_general_work", None)
    return inspect.isfunction(method) and [*inspect.signature(method).parameters] == (
        _GATEWAY_ARGUMENTS
    )


class GreedySyncBlock(gr.sync_block):
    """Takes all that waits in one call. With an unknown gateway, it is a plain `sync_block`.

    Left alone, GNU Radio halves the room until it fits the input, and asks `forecast` each time.
    Seven items then take three calls of `work`, and thirty turns at the GIL.
    """

    # Both or neither: with this `forecast` alone, `work` would read beyond its input.
    if is_known_gateway(gr.sync_block):

        def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
            return [1] * ninputs

        def handle_general_work(self, room: int, waiting: list[int], *buffers: Any) -> Any:
            return super().handle_general_work(min([room, *waiting]), waiting, *buffers)


def widen_input_buffer(block: Any) -> None:
    """Make whatever feeds a general block of samples, a user's stock source too, give it many.

    GNU Radio sizes a buffer for twice its reader's decimation, and otherwise uses that rate only
    to move tags, so none pass such a block. Without this habit, the batches would just be smaller.
    """
    block.set_tag_propagation_policy(gr.TPP_DONT)
    block.set_relative_rate(1, INPUT_SAMPLES // 2)


def wake(block: Any, port: Any) -> None:
    """A source that gave nothing sleeps for up to 250 ms, unless a message comes."""
    block.to_basic_block()._post(port, pmt.PMT_NIL)
