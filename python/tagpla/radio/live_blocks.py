"""The source and the sink that every live radio is built from.

GNU Radio can stop a block only between calls to `work`, so nothing here waits for long.
"""

import contextlib
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ..blocks.common.base import SAMPLE, WORK_DONE, Buffers, HierBlock, SyncBlock
from ..blocks.link.burst_writer import LENGTH_TAG
from ..errors import Fault

Samples = NDArray[np.complex64]

#: The longest wait for something that ends the wait by itself when it comes.
WAIT_S = 0.05
#: The pause between looks at something that does not.
POLL_S = 0.001
#: Received samples are gathered for this long, since each call into Python has a fixed cost.
BATCH_S = 0.004
NO_SAMPLES: Samples = np.zeros(0, np.complex64)


def padded(burst: Samples, before: int, after: int) -> Samples:
    result = np.zeros(before + len(burst) + after, np.complex64)
    result[before : before + len(burst)] = burst
    return result


class Sender(ABC):
    """Where a sink puts its bursts. No method waits much longer than `WAIT_S`."""

    #: Set when the radio is closed, which ends the sink.
    is_closed = False

    @abstractmethod
    def load(self, burst: Samples) -> None:
        """Take one more burst. `advance` has returned true since the last."""

    @abstractmethod
    def advance(self) -> bool:
        """Move loaded bursts along; return whether there is room for another."""

    @abstractmethod
    def drain(self) -> bool:
        """No further burst is waiting. Move the rest along; return whether all have left."""

    @abstractmethod
    def halt(self) -> None:
        """The sink has stopped, for whatever reason."""

    def resume(self) -> None:  # noqa: B027
        """The sink starts, for the first time or again."""


class BurstSink(SyncBlock):
    """Gathers each burst whole, so that a slow flowgraph cannot tear it, and hands it on.

    A block is not told whether its input ended or the user stopped it, so it cannot wait in
    `stop` for the last burst to leave. Instead this sink leaves each burst's last sample unread
    until another burst follows or the sender has drained, and the input cannot end before then.

    With `tagged` false, whatever samples are waiting count as one burst.
    """

    def __init__(
        self,
        sender: Sender,
        tagged: bool = True,
        prepare: Callable[[Samples], Samples] = lambda burst: burst,
    ) -> None:
        super().__init__([SAMPLE], [])
        self._sender, self._prepare = sender, prepare
        self._tagged = tagged
        self._key = pmt.intern(LENGTH_TAG)
        self._burst = NO_SAMPLES
        self._gathered = 0
        self._turn = threading.Lock()
        self._is_sending = False
        self._fault: Fault | None = None

    @contextlib.contextmanager
    def silenced(self) -> Iterator[None]:
        """Let the loaded bursts leave, and load none meanwhile; nor ever again after a `Fault`."""
        with self._turn:
            if self._fault:
                raise self._fault
            try:
                while self._is_sending and not self._sender.is_closed:
                    if self._sender.advance() and self._sender.drain():
                        break
                yield
            except Fault as fault:
                self._fault = fault
                self._sender.halt()
                raise

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        # A wait without end would keep the flowgraph from stopping this block.
        if not self._turn.acquire(timeout=WAIT_S):
            return 0
        try:
            return self._take(inputs[0])
        finally:
            self._turn.release()

    def _take(self, samples: Samples) -> int:
        if self._fault:
            raise self._fault
        if self._sender.is_closed:
            return WORK_DONE
        released = 0
        if 0 < self._gathered == len(self._burst):
            if not self._sender.advance() or not (len(samples) > 1 or self._sender.drain()):
                return 0
            self._gathered = 0
            released = 1
        return released + self._gather(samples, released) if len(samples) > released else released

    def _gather(self, samples: Samples, first: int) -> int:
        if self._gathered == 0:
            length = self._tagged_length(first) if self._tagged else len(samples) - first
            self._burst = np.empty(length, np.complex64)
        part = samples[first : first + len(self._burst) - self._gathered]
        self._burst[self._gathered : self._gathered + len(part)] = part
        self._gathered += len(part)
        if self._gathered < len(self._burst):
            return len(part)
        self._sender.load(self._prepare(self._burst))
        self._is_sending = True
        return len(part) - 1

    def _tagged_length(self, first: int) -> int:
        tags = self.get_tags_in_window(0, first, first + 1, self._key)
        length: int = pmt.to_python(tags[0].value) if tags else 0
        if length < 1:
            raise ValueError(f"a burst must begin with a positive {LENGTH_TAG} tag")
        return length

    def on_start(self) -> None:
        """GNU Radio has emptied its buffers, so the rest of a half-gathered burst will not come."""
        self._gathered = 0
        self._sender.resume()

    def on_stop(self) -> None:
        self._is_sending = False
        with self._turn:
            self._sender.halt()


class ChunkSource(SyncBlock):
    """Streams the arrays that `read` returns: empty when it has waited in vain, `None` at the end.

    With `tagged`, each array is marked as a burst.
    """

    def __init__(self, read: Callable[[], Samples | None], tagged: bool = False) -> None:
        super().__init__([], [SAMPLE])
        self._read = read
        self._tagged = tagged
        self._rest = NO_SAMPLES
        self.make_wakeable()

    def on_start(self) -> None:
        if self._tagged:
            self._rest = NO_SAMPLES

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(self._rest):
            chunk = self._read()
            if chunk is None:
                return WORK_DONE
            if not len(chunk):
                self.wake()
                return 0
            if self._tagged:
                length = pmt.from_long(len(chunk))
                self.add_item_tag(0, self.nitems_written(0), pmt.intern(LENGTH_TAG), length)
            self._rest = chunk
        count = min(len(self._rest), len(outputs[0]))
        outputs[0][:count] = self._rest[:count]
        self._rest = self._rest[count:]
        return count


def source_of(*chain: Any) -> Any:
    """One block whose output is that of a chain of blocks."""
    whole = HierBlock([], [SAMPLE])
    whole.connect(*chain, whole)
    return whole


class Relay(Sender):
    """Passes whole bursts, with silence around them, to a chain of GNU Radio's own blocks."""

    def __init__(self, before: int, after: int) -> None:
        self._padding = before, after
        self._queue: queue.Queue[Samples] = queue.Queue(maxsize=1)
        self._loaded: Samples | None = None
        self._halted = False

    def sink_to(self, *chain: Any, buffer_samples: int = 0) -> Any:
        """One block that takes bursts and feeds `chain`, through a buffer of at least that size."""
        self.bursts = BurstSink(self)
        source = ChunkSource(self._read, tagged=True)
        if buffer_samples > source.min_output_buffer(0):
            source.set_min_output_buffer(0, buffer_samples)
        whole = HierBlock([SAMPLE], [])
        whole.connect(whole, self.bursts)
        whole.connect(source, *chain)
        return whole

    def load(self, burst: Samples) -> None:
        self._loaded = padded(burst, *self._padding)

    def advance(self) -> bool:
        if self._loaded is not None:
            try:
                self._queue.put(self._loaded, timeout=WAIT_S)
            except queue.Full:
                return False
            self._loaded = None
        return True

    def drain(self) -> bool:
        """The blocks downstream keep the flowgraph running until they have finished."""
        return True

    def halt(self) -> None:
        self._halted = True

    def resume(self) -> None:
        self._halted = False

    def _read(self) -> Samples | None:
        if self.is_closed or (self._halted and self._queue.empty()):
            return None
        try:
            return self._queue.get(timeout=WAIT_S)
        except queue.Empty:
            return NO_SAMPLES
