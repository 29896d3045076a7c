"""What every block of ours shares: port types, large buffers and a guard against errors."""

import contextlib
import functools
import logging
import weakref
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from gnuradio.gr.gateway import py_io_signature
from numpy.typing import NDArray

from . import thread_state
from .supervision import Supervised, enlist, fail

Buffers = list[NDArray[Any]]
Port = np.dtype[Any]

_log = logging.getLogger(__name__)

WORK_DONE = -1
SAMPLE: Port = np.dtype(np.complex64)

# A call into Python costs the same whatever its size, and the buffer upstream sets that size.
_BUFFER_BYTES = 1 << 21
_MOST_ITEMS = 1 << 18
# A receiver pays for a hundred calls in each batch, however few bursts it holds.
_INPUT_SAMPLES = 1 << 20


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


def widen_buffers(block: Any, outputs: int = 1) -> Any:
    """Give `block`, ours or a stock one, large output buffers; return it."""
    sizes = [*block.input_signature().sizeof_stream_items()]
    sizes += block.output_signature().sizeof_stream_items()
    # Port by port: the call for all ports logs a line on standard output.
    for index in range(outputs):
        block.set_min_output_buffer(index, items_to_hold(max(sizes)))
    return block


def widen_input_buffer(block: Any) -> None:
    """Make whatever feeds a general block of samples, a user's stock source too, give it many.

    GNU Radio sizes a buffer for twice its reader's decimation. No tags pass such a block.
    """
    block.set_tag_propagation_policy(gr.TPP_DONT)
    block.set_relative_rate(1, _INPUT_SAMPLES // 2)


def _guarded(method: Callable[..., Any], on_error: Any) -> Callable[..., Any]:
    @functools.wraps(method)
    def wrapper(self: Any, *args: Any) -> Any:
        try:
            # NaN and overflow are legal input; they are refused by value, not by warning.
            with np.errstate(all="ignore"):
                return method(self, *args)
        except Exception as error:
            # A Qt flowgraph waits only when its window closes, so say it now as well.
            _log.error("%s stopped the flowgraph: %s", self.alias(), error)
            fail(self, error)
            return on_error

    return wrapper


class Guarded(Supervised):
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
        return port

    def handle_waiting_messages(self: Any) -> None:
        """For `on_stop`: GNU Radio can end a block while its last messages are still queued."""
        for port, handler in self.msg_handlers.items():
            while not self.empty_p(port):
                handler(self.delete_head_nowait(port))

    def make_wakeable(self: Any) -> None:
        """A source that gives nothing is put to sleep for 250 ms, unless a message comes."""
        self._wake_port = self.add_message_input("wake", self.on_wake)

    def on_wake(self, message: Any) -> None:
        """Having been called is enough."""

    def wake(self: Any) -> None:
        self.to_basic_block()._post(self._wake_port, pmt.PMT_NIL)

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
        py_io_signature(len(inputs), len(inputs), inputs),
        py_io_signature(len(outputs) - optional_outputs, len(outputs), outputs),
    )
    widen_buffers(block, len(outputs))
    enlist(block)


class SyncBlock(Guarded, gr.sync_block):
    """One item in, one item out. The last `optional_outputs` may be left unconnected."""

    def __init__(
        self,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        optional_outputs: int = 0,
    ) -> None:
        _set_up(self, gr.sync_block, inputs, outputs, optional_outputs)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(self, room: int, waiting: list[int], *buffers: Any) -> Any:
        """Take all that waits in one call.

        Left alone, GNU Radio halves the room until it fits the input, and asks `forecast` each
        time. Seven items then take three calls of `work`, and thirty turns at the GIL.
        """
        return super().handle_general_work(min([room, *waiting]), waiting, *buffers)


class GeneralBlock(Guarded, gr.basic_block):
    """Any number of items in and out. It may keep output back until there is room."""

    def __init__(self, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        _set_up(self, gr.basic_block, inputs, outputs, 0)

    def has_output_waiting(self) -> bool:
        return False

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # Asking for no input keeps the block running after its input has ended.
        return [0 if self.has_output_waiting() else 1] * ninputs


class HierBlock(gr.hier_block2):
    """Several blocks that users wire as one."""

    def __init__(self, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        signatures = (
            py_io_signature(len(p), len(p), p).gr_io_signature() for p in (inputs, outputs)
        )
        super().__init__(type(self).__name__, *signatures)

    def export_input(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_in(port)
        self._join(self, inner, port)

    def export_output(self, port: str, inner: Any) -> None:
        self.message_port_register_hier_out(port)
        self._join(inner, self, port)

    def _join(self, source: Any, sink: Any, port: str) -> None:
        self.msg_connect(source, port, sink, port)
        # Through this edge GNU Radio's half of the block refers to itself, and is never freed.
        edge = source.to_basic_block(), port, sink.to_basic_block(), port
        release: Any = weakref.finalize(self, _release, self._impl, edge)
        release.atexit = False


def _release(hier: Any, edge: tuple[Any, ...]) -> None:
    # For an input, GNU Radio removes the edge and then fails to find a subscription to end.
    with contextlib.suppress(RuntimeError):
        hier.primitive_msg_disconnect(*edge)
    hier.disconnect_all()
