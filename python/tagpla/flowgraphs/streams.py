"""A radio as a plain stream of samples, for a command that does its own processing."""

from ..arrays import Frames
from ..blocks.common.base import SAMPLE, WORK_DONE, Buffers, SyncBlock
from ..blocks.runtime.supervision import stop_now, stop_soon
from ..handover import WAIT_S, Handover
from ..radio.interface import Radio
from ..radio.live_blocks import NO_SAMPLES, ChunkSource
from .running import new_flowgraph

_BUFFER_S = 0.01
_MIN_BUFFER_SAMPLES = 8192


def _buffer_samples(rate_hz: float) -> int:
    """Samples grow old in a large buffer. A power of two makes whole pages."""
    return max(1 << int(_BUFFER_S * rate_hz).bit_length(), _MIN_BUFFER_SAMPLES)


class _HandoverSink(SyncBlock):
    def __init__(self, chunks: Handover[Frames]) -> None:
        super().__init__([SAMPLE], [])
        self._chunks = chunks

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return len(inputs[0]) if self._chunks.put(inputs[0].copy()) else WORK_DONE


class Listener:
    """Receives on `radio` until it is closed."""

    def __init__(self, radio: Radio) -> None:
        #: The samples, or the error that ended them.
        self.chunks: Handover[Frames] = Handover(2)
        self._top = new_flowgraph(radio.source(), _HandoverSink(self.chunks))
        self._top.start()
        self._waiter = self.chunks.start(self._top.wait)

    def close(self) -> None:
        """Stop the flowgraph. The radio stays open."""
        stop_now(self._top)
        self.chunks.close()
        self._waiter.join()


class Talker:
    """Sends pieces of signal on `radio`. It never tears one, but may pause between two."""

    def __init__(self, radio: Radio) -> None:
        self._pieces: Handover[Frames] = Handover(1)
        self._end: Handover[bool] = Handover(1)
        self._given = self._taken = self._passed_on = 0
        source = ChunkSource(self._next_piece, tagged=True)
        source.set_min_output_buffer(0, _buffer_samples(radio.rate_hz))
        self._top = new_flowgraph(source, radio.sink())
        self._top.start()
        self._waiter = self._end.start(self._wait)

    @property
    def is_idle(self) -> bool:
        """Whether every piece has gone on to the radio, or never will."""
        return self._passed_on == self._given or self._pieces.is_closed

    def _next_piece(self) -> Frames | None:
        self._passed_on = self._taken
        piece = self._pieces.take(NO_SAMPLES)
        if piece is not None and len(piece):
            self._taken += 1
        return piece

    def _wait(self) -> None:
        try:
            self._top.wait()
        finally:
            self._pieces.close()

    def send(self, piece: Frames) -> None:
        """Wait until there is room for `piece`. If the radio has failed, raise its error."""
        self._given += 1
        if not self._pieces.put(piece.copy()):
            self._await_end()

    def finish(self) -> None:
        """Wait until all has left."""
        self._pieces.put(None)
        self._await_end()

    def _await_end(self) -> None:
        while self._end.take(True, WAIT_S):
            pass

    def stop(self) -> None:
        """Stop sending, from any thread or from a signal handler."""
        stop_soon(self._top)

    def close(self) -> None:
        """Stop the flowgraph. The radio stays open."""
        self.stop()
        self._waiter.join()
