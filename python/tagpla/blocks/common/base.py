"""What every block of ours shares: port types, large buffers and a guard against errors."""

import functools
import logging
import math
import mmap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr
from numpy.typing import NDArray

from ...tally import Tally
from ..runtime import affinity, scheduler, thread_state
from ..runtime.supervision import fail, free_with_its_block, supervise

Buffers = list[NDArray[Any]]
Port = np.dtype

_log = logging.getLogger(__name__)

WORK_DONE = -1
WORK_CALLED_PRODUCE = -2
SAMPLE: Port = np.dtype(np.complex64)

# A call into Python costs the same whatever its size, and the buffer upstream sets that size.
_BUFFER_BYTES = 1 << 21
_MOST_ITEMS = 1 << 18
_PAGE = mmap.ALLOCATIONGRANULARITY


class BadMessage(Exception):
    """From a message handler: drop this message, count it, and say why. The block goes on."""


def frame_port(length: int) -> Port:
    """The type of a port whose items are frames of `length` complex symbols."""
    return np.dtype((np.complex64, (length,)))


def fill(outputs: Buffers, *results: NDArray[Any]) -> int:
    """Copy one result to each output that is connected; return the number of items."""
    for output, result in zip(outputs, results, strict=False):
        output[: len(result)] = result
    return len(results[0])


def items_to_hold(size: int) -> int:
    """How many items of `size` bytes make a large buffer."""
    # A power of two, so that buffers come out as whole pages.
    return min(1 << (_BUFFER_BYTES // max(size, 1)).bit_length() - 1, _MOST_ITEMS)


def hold_output_items(block: Any, outputs: int, size: int) -> None:
    """Give each of the `outputs` of `block` room for `items_to_hold(size)` items."""
    # Port by port: the call for all ports logs a line on standard output.
    for index in range(outputs):
        # GNU Radio would round up to whole pages itself, but with a warning.
        least = _PAGE // math.gcd(_PAGE, block.output_signature().sizeof_stream_item(index))
        block.set_min_output_buffer(index, max(items_to_hold(size), least))


def widen_buffers(block: Any, outputs: int = 1) -> Any:
    """Give `block`, ours or a stock one, large output buffers; return it."""
    signatures = block.input_signature(), block.output_signature()
    # Asking for the size on a side that has no ports crashes some versions.
    sizes = [s.sizeof_stream_item(port) for s in signatures for port in range(s.min_streams())]
    sizes += map(signatures[1].sizeof_stream_item, range(outputs))
    hold_output_items(block, outputs, max(sizes, default=0))
    supervise(block)
    return block


def _guarded(method: Callable[..., Any], on_error: Any) -> Callable[..., Any]:
    @functools.wraps(method)
    def wrapper(self: Any, *args: Any) -> Any:
        try:
            # NaN and overflow are legal input; they are refused by value, not by warning.
            with np.errstate(all="ignore"):
                return method(self, *args)
        except BadMessage as error:
            return self.drop_messages(str(error))
        except Exception as error:
            # A Qt flowgraph waits only when its window closes, so say it now as well.
            _log.error("%s stopped the flowgraph: %s", self.alias(), error)
            fail(self, error, is_ending=on_error == WORK_DONE)
            return on_error

    return wrapper


class OpenOutputs:
    """GNU Radio refuses an open output that comes before a connected one, and GRC cannot tell."""

    def allow_open_outputs(self: Any, flowgraph: Any) -> None:
        """Give every output a null sink in `flowgraph`. The scripts that GRC writes call this."""
        signature = self.output_signature()
        for port in range(signature.max_streams()):
            flowgraph.connect((self, port), blocks.null_sink(signature.sizeof_stream_item(port)))


class Guarded(OpenOutputs):
    """Turns an error in a block into the end of its flowgraph, which raises that error.

    It covers `work`, `general_work` and every method whose name begins with `on_`, as a message
    handler's must.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        on_error = {"work": WORK_DONE, "general_work": WORK_DONE}
        for name, member in list(vars(cls).items()):
            if name in on_error or name.startswith("on_"):
                setattr(cls, name, _guarded(member, on_error.get(name)))

    def start(self) -> bool:
        thread_state.keep()
        self.on_start()
        return True

    def stop(self) -> bool:
        self.on_stop()
        thread_state.let_go()
        return True

    def on_start(self) -> None:
        """Runs in the block's thread, before its first work."""

    def on_stop(self) -> None:
        """Runs there after its last."""

    def add_message_input(self: Any, name: str, handler: Callable[[Any], None]) -> Any:
        port = pmt.intern(name)
        self.message_port_register_in(port)
        self.set_msg_handler(port, handler)
        self._handlers.append((port, handler))
        return port

    def handle_waiting_messages(self: Any) -> None:
        """For `on_stop`: GNU Radio can end a block while its last messages are still queued."""
        for port, handler in self._handlers:
            # Only those that wait now, or a flood would keep the block from its work.
            for _ in range(self.nmsgs(port)):
                if self.empty_p(port):
                    break
                handler(self.delete_head_nowait(port))

    def drop_messages(self: Any, reason: str, count: int = 1) -> None:
        self._dropped.add(f"{self.alias()} dropped a message, because {reason}", count)

    def messages_dropped(self: Any) -> int:
        """How many messages this block could not use, or had no room for."""
        return int(self._dropped.total)

    def make_wakeable(self: Any) -> None:
        self._wake_port = self.add_message_input("wake", self.on_wake)

    def on_wake(self, message: Any) -> None:
        """Having been called is enough."""

    def wake(self: Any) -> None:
        scheduler.wake(self, self._wake_port)

    def add_message_output(self: Any, name: str) -> Any:
        port = pmt.intern(name)
        self.message_port_register_out(port)
        return port

    def publish(self: Any, port: Any, messages: list[Any]) -> None:
        """In one go, so that the receiving block wakes once and not for each."""
        send = self.message_port_pub
        for message in messages:
            send(port, message)

    def has_listeners(self: Any, port: Any) -> bool:
        return not pmt.is_null(self.message_subscribers(port))


def _set_up(
    block: Any,
    base: Any,
    inputs: Sequence[Port],
    outputs: Sequence[Port],
    optional_outputs: int,
) -> None:
    base.__init__(
        block,
        type(block).__name__,
        gr.py_io_signature(len(inputs), len(inputs), inputs),
        gr.py_io_signature(len(outputs) - optional_outputs, len(outputs), outputs),
    )
    block._handlers, block._dropped = [], Tally()
    widen_buffers(block, len(outputs))


class SyncBlock(Guarded, scheduler.GreedySyncBlock):
    """One item in, one item out. The last `optional_outputs` may be left unconnected."""

    def __init__(
        self,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        optional_outputs: int = 0,
    ) -> None:
        _set_up(self, gr.sync_block, inputs, outputs, optional_outputs)


class GeneralBlock(Guarded, gr.basic_block):
    """Any number of items in and out. It may keep output back until there is room."""

    def __init__(
        self, inputs: Sequence[Port], outputs: Sequence[Port], optional_outputs: int = 0
    ) -> None:
        _set_up(self, gr.basic_block, inputs, outputs, optional_outputs)

    def has_output_waiting(self) -> bool:
        return False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for no input keeps the block running after its input has ended.
        return [0 if self.has_output_waiting() else 1] * ninputs


class HierBlock(OpenOutputs, gr.hier_block2):
    """Several blocks that users wire as one."""

    def __init__(self, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        signatures = (
            gr.py_io_signature(len(p), len(p), p).gr_io_signature() for p in (inputs, outputs)
        )
        super().__init__(type(self).__name__, *signatures)
        affinity.keep_parts(self)

    def export_input(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_in(port)
        self._join(self, inner, port)

    def export_output(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_out(port)
        self._join(inner, self, port)

    def _join(self, source: Any, sink: Any, port: str) -> None:
        self.msg_connect(source, port, sink, port)
        free_with_its_block(self, source, sink, port)
