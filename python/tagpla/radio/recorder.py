"""The block that writes a stream to a recording."""

from ..blocks.base import SAMPLE, Buffers, SyncBlock
from .recordings import RecordingWriter


class Recorder(SyncBlock):
    """Writes its complex input to `writer`.

    It leaves the writer open, since annotations may still come after the last sample.
    """

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__([SAMPLE], [])
        self._writer = writer

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._writer.write(inputs[0])
        return len(inputs[0])
