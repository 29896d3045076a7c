"""Ties our blocks to the flowgraph that holds them.

GNU Radio 3.10 leaves two holes around Python blocks. A flowgraph does not keep them alive, so
`tb.connect(source, Block(), sink)` crashes the process. And an exception in one is only logged,
while `run()` hangs. A block cannot mend either alone, since it is never told its flowgraph, so
importing this module wraps `connect`, `msg_connect`, `start` and `wait`. For a flowgraph that holds
none of our blocks, the wrappers keep nothing alive and change nothing.
"""

import atexit
import contextlib
import functools
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gnuradio import gr

from ...errors import Fault
from ...stop_signals import call_later
from . import affinity, collector

# A block must not wait for a stop without end. The stop needs the flowgraph's lock, and `unlock()`
# holds that lock until every block has ended.
_STOP_PATIENCE_S = 1.0
# On Windows, a signal's handler runs only between two waits for a lock.
_SIGNAL_POLL_S = 0.1


@dataclass
class _Ties:
    """On each of our blocks, and on each flowgraph or hierarchical block that holds one."""

    members: dict[int, Any] = field(default_factory=dict)
    errors: list[Exception] = field(default_factory=list)
    stopping: Any = field(default_factory=threading.Lock)
    stopped: threading.Event = field(default_factory=threading.Event)
    waiting: Any = field(default_factory=threading.Lock)


# By the id of GNU Radio's half of a block: the Python half if it has ties, and what holds it.
_tied: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_holders: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
# A flowgraph that is collected while it runs deadlocks on its Python blocks.
_running: dict[int, Any] = {}


def _id(node: Any) -> int:
    return int(node.to_basic_block().unique_id())


def _ties(node: Any) -> _Ties:
    ties: _Ties = vars(node).setdefault("_tagpla_ties", _Ties())
    return ties


def _with_members(node: Any) -> Iterator[Any]:
    """`node`, and every block of ours that it holds, at any depth."""
    yield node
    for member in getattr(node, "_tagpla_ties", _Ties()).members.values():
        yield from _with_members(member)


def supervise(node: Any) -> None:
    """Have whatever holds `node`, now or later, keep it alive and answer for its errors."""
    _tied[_id(node)] = node
    if (holder := _holders.get(_id(node))) is not None:
        _ties(holder).members[_id(node)] = node
        affinity.take_over(holder)
        supervise(holder)


def fail(block: Any, error: Exception, *, is_ending: bool) -> None:
    """Stop the whole flowgraph around `block`; its `wait()` and `run()` then raise `error`.

    With `is_ending`, the block is about to end its own thread.
    """
    top = block
    while (holder := _holders.get(_id(top))) is not None:
        top = holder
    _ties(top).errors.append(error)
    if not isinstance(top, gr.top_block):
        return
    if is_ending:
        stop_now(top)
    else:
        stop_soon(top)


def stop_soon(top: Any, delay_s: float = 0.0) -> None:
    """Stop a flowgraph from anywhere: a block, another thread or a signal handler."""
    stopping, stopped = _ties(top).stopping, _ties(top).stopped

    def stop() -> None:
        # Only once a run: a second stop can interrupt a stock block's clean-up, which aborts.
        if stopping is _ties(top).stopping and stopping.acquire(blocking=False):
            top.stop()
            stopped.set()

    # Not from the caller's thread: `start()` may still hold the flowgraph's lock.
    call_later(delay_s, stop)


def stop_now(top: Any) -> None:
    """Stop the flowgraph `top`, and wait a limited time for the stop to reach every block.

    Call this before you make a block end by itself. GNU Radio's `stop` and `wait` share each
    thread's handle without a lock. If a thread ends first, `wait` can free its handle just as
    `stop` uses it, and the process crashes.
    """
    stop_soon(top)
    _ties(top).stopped.wait(_STOP_PATIENCE_S)


def _note_connection(holder: Any, ends: Iterable[Any]) -> None:
    """`ends` are blocks, pairs of a block and a port, or ports."""
    for end in ends:
        block = end[0] if isinstance(end, tuple | list) else end
        if not hasattr(block, "to_basic_block") or _id(block) == _id(holder):
            continue
        node = _tied.get(_id(block))
        affinity.parts_of(holder)[_id(block)] = block if node is None else node
        # Someone else's hierarchical block may yet be given one of ours.
        if node is not None or isinstance(block, gr.hier_block2):
            _holders[_id(block)] = holder
        if node is not None:
            supervise(node)


def _noting(connect: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(connect)
    def wrapper(self: Any, *ends: Any, **named: Any) -> None:
        connect(self, *ends, **named)
        _note_connection(self, [*ends, *named.values()])

    return wrapper


def _noting_late(name: str) -> property:
    """`top.connect(tagpla.block(), ...)` looks `connect` up before its arguments load this module.

    That one call is GNU Radio's own, but the method `name`, which it goes on to, can be ours. From
    3.10.6 each flowgraph has a copy of that method, and only a property comes before such a copy.
    """

    def bound(self: Any) -> Callable[..., None]:
        def connect(*ends: Any) -> None:
            getattr(self._impl, name)(*ends)
            _note_connection(self, ends)

        return connect

    return property(bound, lambda self, copy: None)


def _forget_buffer_sizes(node: Any) -> None:
    """A start stores each buffer's size as a maximum, and the next then ignores the minimum."""
    ports = 0 if isinstance(node, gr.hier_block2) else node.output_signature().max_streams()
    for port in range(ports):
        if node.max_output_buffer(port) >= node.min_output_buffer(port) > 0:
            node.set_max_output_buffer(port, -1)


def _pinning(start: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(start)
    def wrapper(self: Any, *args: Any, **named: Any) -> None:
        if _id(self) not in _tied:
            start(self, *args, **named)
            return
        _ties(self).stopping, _ties(self).stopped = threading.Lock(), threading.Event()
        collector.free_finished_flowgraphs()
        for node in _with_members(self):
            _forget_buffer_sizes(node)
        try:
            start(self, *args, **named)
        except RuntimeError as error:
            # The first flowgraph on a machine stores which kind of buffer works there.
            if "filesystem error" not in str(error):
                raise
            raise Fault(
                f"GNU Radio cannot store its settings ({error}). Set HOME to a folder that you can "
                "write, and XDG_STATE_HOME to where your state is kept"
            ) from None
        collector.hold()
        _running[_id(self)] = self

    return wrapper


def _wait_in_turn(top: Any, wait: Callable[[], None]) -> None:
    """Call GNU Radio's `wait` for the flowgraph `top`, but never while another such call is in it.

    Two at once can both free a thread's handle, which crashes the process. A script from GRC makes
    two, since its signal handler waits while its main program does. That handler interrupts the
    first caller, so the turn is held by a helper thread and not by the caller.
    """
    is_over = False
    # Not an `Event`, whose poll can turn an exception from a signal's handler into another error.
    wake_up = threading.Lock()
    wake_up.acquire()

    def wait_alone() -> None:
        nonlocal is_over
        try:
            with _ties(top).waiting:
                wait()
        finally:
            is_over = True
            wake_up.release()

    helper = call_later(0.0, wait_alone)
    while not is_over:
        try:
            wake_up.acquire(timeout=_SIGNAL_POLL_S)
        except KeyboardInterrupt:
            if not top.handle_sigint:
                raise
            top.stop()
    # Otherwise the helper could outlive the caller's reference, and keep a radio open.
    helper.join()


def _raising(wait: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(wait)
    def wrapper(self: Any, *args: Any, **named: Any) -> None:
        if _id(self) not in _tied:
            wait(self, *args, **named)
            return
        _wait_in_turn(self, lambda: wait(self, *args, **named))
        if _running.pop(_id(self), None) is not None:
            collector.note_finished(_id(self), _with_members(self))
            if not _running:
                collector.release()
        ties = _ties(self)
        errors, ties.errors = ties.errors, []
        if errors:
            raise errors[0]

    return wrapper


def free_with_its_block(hier: Any, source: Any, sink: Any, port: str) -> None:
    """Through an exported message port, GNU Radio's half of `hier` refers to itself for ever."""
    edge = source.to_basic_block(), port, sink.to_basic_block(), port
    # Where the halves are joined in another way, the block's buffers stay until the process ends.
    with contextlib.suppress(AttributeError):
        release: Any = weakref.finalize(hier, _disconnect, hier._impl, edge)
        release.atexit = False


def _disconnect(half: Any, edge: tuple[Any, ...]) -> None:
    # For an input, GNU Radio removes the edge and then fails to find a subscription to end.
    with contextlib.suppress(RuntimeError):
        half.primitive_msg_disconnect(*edge)
    half.disconnect_all()


@atexit.register
def _stop_running_flowgraphs() -> None:
    """Block threads that outlive the interpreter crash it, and leave a transmitter on."""
    for top in list(_running.values()):
        top.stop()
        top.wait()


gr.hier_block2.connect = _noting(gr.hier_block2.connect)
gr.hier_block2.msg_connect = _noting(gr.hier_block2.msg_connect)
gr.top_block.start = _pinning(gr.top_block.start)
gr.top_block.wait = _raising(gr.top_block.wait)
for _name in ("primitive_connect", "primitive_msg_connect"):
    if hasattr(getattr(gr.top_block(), "_impl", None), _name):
        setattr(gr.hier_block2, _name, _noting_late(_name))
