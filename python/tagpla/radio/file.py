"""A recording in the place of a radio."""

import contextlib
import logging
import os
import queue
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..blocks.base import SAMPLE, WORK_DONE, Buffers, SyncBlock, fill
from ..errors import InputError
from ..params import DEFAULT_RATE_HZ
from .interface import Radio, RadioOptions
from .recorder import Recorder
from .recordings import RecordingWriter, open_recording, tuning_from_name, written_paths
from .recordings.formats import Samples
from .recordings.wording import plain

_log = logging.getLogger(__name__)

#: The longest that a silent pipe can delay a stop.
_PATIENCE_S = 0.1


class _ReadAhead:
    """Reads in a thread of its own, since nothing can interrupt a block that waits on a pipe."""

    def __init__(self, chunks: Iterator[Samples]) -> None:
        self._ready: queue.Queue[Samples | Exception | None] = queue.Queue(maxsize=2)
        self._closed = threading.Event()
        threading.Thread(target=self._read, args=(chunks,), daemon=True).start()

    def take(self) -> Samples | None:
        """Return the next chunk, an empty one if none is ready yet, or `None` at the end."""
        try:
            item = self._ready.get(timeout=_PATIENCE_S)
        except queue.Empty:
            return None if self._closed.is_set() else np.empty(0, SAMPLE)
        if isinstance(item, Exception):
            raise item
        return item

    def close(self) -> None:
        self._closed.set()

    def _read(self, chunks: Iterator[Samples]) -> None:
        try:
            if all(map(self._hand_over, chunks)):
                self._hand_over(None)
        except Exception as error:
            self._hand_over(error)
        self.close()

    def _hand_over(self, item: Samples | Exception | None) -> bool:
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                self._ready.put(item, timeout=_PATIENCE_S)
                return True
        return False


class _Player(SyncBlock):
    """Gives the samples of a recording, then ends."""

    def __init__(self, reader: _ReadAhead) -> None:
        super().__init__([], [SAMPLE])
        self._reader = reader
        self._rest: Samples = np.empty(0, SAMPLE)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        chunk = self._rest if len(self._rest) else self._reader.take()
        if chunk is None:
            return WORK_DONE
        count = min(len(chunk), len(outputs[0]))
        self._rest = chunk[count:]
        return fill([outputs[0][:count]], chunk[:count])


class FileRadio(Radio):
    """Plays the recording at `path` or, with `transmit`, writes one there."""

    def __init__(self, path: str | os.PathLike[str], options: RadioOptions, transmit: bool) -> None:
        self._where = plain(path)
        self._source: _Player | None = None
        self._sink: Recorder | None = None
        self._file: RecordingWriter | _ReadAhead
        if transmit:
            self._create(Path(path), options)
        else:
            self._play(Path(path), options)

    def source(self) -> Any:
        return self._one_way(self._source)

    def sink(self) -> Any:
        return self._one_way(self._sink)

    def close(self) -> None:
        self._file.close()

    def _create(self, path: Path, options: RadioOptions) -> None:
        self.rate_hz = writing_rate_hz(path, options.rate_hz)
        self.freq_hz = _given(options.freq_hz, tuning_from_name(path).freq_hz)
        self.paths = written_paths(path)
        self._file = RecordingWriter(path, self.rate_hz, self.freq_hz, options.sample_format)
        self._sink = Recorder(self._file)

    def _play(self, path: Path, options: RadioOptions) -> None:
        recording = open_recording(path, options.sample_format, options.rate_hz)
        if recording.rate_hz is None:
            _log.warning(
                "%s does not give its sample rate; assuming %.10g S/s, which --rate changes",
                self._where,
                DEFAULT_RATE_HZ,
            )
        self.rate_hz = recording.rate_hz or DEFAULT_RATE_HZ
        self.freq_hz = _given(options.freq_hz, recording.freq_hz)
        self.paths = recording.paths
        self._file = _ReadAhead(recording.chunks())
        self._source = _Player(self._file)

    def _one_way(self, block: Any) -> Any:
        if block is None:
            raise InputError(
                f"{self._where} carries samples one way only; "
                "use zmq: or a real radio to both send and receive"
            )
        return block


def writing_rate_hz(path: Path, asked_hz: float | None) -> float:
    """Whoever reads the file will believe its name, so a rate there is the default."""
    return float(_given(asked_hz, tuning_from_name(path).rate_hz or DEFAULT_RATE_HZ))


def _given(flag: float | None, otherwise: Any) -> Any:
    return otherwise if flag is None else flag
