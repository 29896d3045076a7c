"""Ties our blocks to the flowgraph that holds them.

GNU Radio 3.10 leaves two holes around Python blocks. A flowgraph does not keep them alive, so
`tb.connect(source, Block(), sink)` crashes the process. And an exception in one is only logged,
while `run()` hangs. A block cannot mend either alone, since it is never told its flowgraph, so
importing this module wraps `connect`, `msg_connect`, `start` and `wait`. Flowgraphs that hold
none of our blocks behave as before. While ours run, the garbage collector leaves older objects be.
"""

import atexit
import functools
import gc
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gnuradio import gr


class Supervised:
    """Marks a block that its flowgraph must keep alive and answer for."""


@dataclass
class _Ties:
    members: set[Any] = field(default_factory=set)
    owner: Callable[[], Any] = lambda: None
    errors: list[Exception] = field(default_factory=list)
    stopping: Any = field(default_factory=threading.Lock)


class _Collector:
    """A full garbage collection takes 0.1 s with the GIL held, which overflows a radio."""

    # Python 3.12 counts a few hundred objects of its own as frozen; a program freezes thousands.
    _LEAST_FROZEN_BY_A_PROGRAM = 2000
    _is_ours = False

    def hold(self) -> None:
        """Exempt the objects that exist now, unless the program has seen to that itself."""
        if gc.get_freeze_count() < self._LEAST_FROZEN_BY_A_PROGRAM:
            gc.freeze()
            self._is_ours = True

    def release(self) -> None:
        if self._is_ours:
            self._is_ours = False
            gc.unfreeze()


_collector = _Collector()
# A flowgraph that is collected while it runs deadlocks on its Python blocks.
_running: set[Any] = set()
# Each buffer takes one of the system's 4,096 shared-memory segments until its flowgraph is
# collected, and Python's collector may not come round in time.
_finished: weakref.WeakSet[Any] = weakref.WeakSet()
_MOST_FINISHED = 8
_enlisted: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


def _ties(node: Any) -> _Ties:
    ties: _Ties = vars(node).setdefault("_tagpla_ties", _Ties())
    return ties


def _holds_our_blocks(node: Any) -> bool:
    return isinstance(node, Supervised) or any(map(_holds_our_blocks, _ties(node).members))


def _blocks_among(endpoints: Iterable[Any]) -> Iterator[Any]:
    for endpoint in endpoints:
        yield endpoint[0] if isinstance(endpoint, tuple | list) else endpoint


def fail(block: Supervised, error: Exception) -> None:
    """Stop the whole flowgraph around `block`; its `wait()` and `run()` then raise `error`."""
    top: Any = block
    while (owner := _ties(top).owner()) is not None:
        top = owner
    _ties(top).errors.append(error)
    if isinstance(top, gr.top_block):
        stop_soon(top)


def stop_soon(top: Any, delay_s: float = 0.0) -> None:
    """Stop a flowgraph from anywhere: a block, another thread or a signal handler."""
    stopping = _ties(top).stopping

    def stop() -> None:
        # Only once a run: a second stop can interrupt a stock block's clean-up, which aborts.
        if stopping is _ties(top).stopping and stopping.acquire(blocking=False):
            top.stop()

    # Not from the caller's thread: `start()` may still hold the flowgraph's lock.
    timer = threading.Timer(delay_s, stop)
    timer.daemon = True
    timer.start()


def enlist(node: Any) -> None:
    """Let a flowgraph find `node` from GNU Radio's half of it."""
    _enlisted[node.to_basic_block().unique_id()] = node


def _adopt(owner: Any, nodes: Iterable[Any]) -> None:
    for node in nodes:
        if node is not owner and isinstance(node, Supervised | gr.hier_block2):
            _ties(owner).members.add(node)
            _ties(node).owner = weakref.ref(owner)
            if not isinstance(owner, gr.top_block):
                enlist(owner)


def _adopting(connect: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(connect)
    def wrapper(self: Any, *endpoints: Any, **named: Any) -> None:
        connect(self, *endpoints, **named)
        _adopt(self, _blocks_among([*endpoints, *named.values()]))

    return wrapper


def _adopting_late(name: str) -> Callable[..., None]:
    """`top.connect(tagpla.block(), ...)` looks `connect` up before its arguments load this module.

    That call is then GNU Radio's own, but the method `name`, which it goes on to, can be ours.
    """

    def wrapper(self: Any, *ends: Any) -> None:
        getattr(self._impl, name)(*ends)
        _adopt(self, (_enlisted.get(end.unique_id()) for end in ends if hasattr(end, "unique_id")))

    return wrapper


def _pinning(start: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(start)
    def wrapper(self: Any, *args: Any, **named: Any) -> None:
        _ties(self).stopping = threading.Lock()
        if len(_finished) > _MOST_FINISHED:
            _finished.clear()
            gc.collect()
        start(self, *args, **named)
        if _holds_our_blocks(self):
            _collector.hold()
            _running.add(self)

    return wrapper


def _raising(wait: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(wait)
    def wrapper(self: Any) -> None:
        wait(self)
        if self in _running:
            _running.discard(self)
            _finished.add(self)
            if not _running:
                _collector.release()
        ties = _ties(self)
        errors, ties.errors = ties.errors, []
        if errors:
            raise errors[0]

    return wrapper


@atexit.register
def _stop_running_flowgraphs() -> None:
    """Block threads that outlive the interpreter crash it, and leave a transmitter on."""
    for top in list(_running):
        top.stop()
        top.wait()


gr.hier_block2.connect = _adopting(gr.hier_block2.connect)
gr.hier_block2.msg_connect = _adopting(gr.hier_block2.msg_connect)
gr.hier_block2.primitive_connect = _adopting_late("primitive_connect")
gr.hier_block2.primitive_msg_connect = _adopting_late("primitive_msg_connect")
gr.top_block.start = _pinning(gr.top_block.start)
gr.top_block.wait = _raising(gr.top_block.wait)
