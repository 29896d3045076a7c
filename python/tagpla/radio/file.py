"""A recording in the place of a radio."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Gains, Values
from ..blocks.common.base import SAMPLE, Buffers, SyncBlock
from ..checks import check_number
from ..handover import Handover
from ..link.sync.tones import shift
from ..params import DEFAULT_RATE_HZ
from ..quoting import plain
from ..recordings import RecordingWriter, open_recording, tuning_from_name, written_paths
from ..recordings.formats import Samples
from .interface import Radio, RadioOptions
from .live_blocks import NO_SAMPLES, ChunkSource

_log = logging.getLogger(__name__)

_DC_BLOCK_SAMPLES = 1024
_DC_BLOCKS = 64


class FileRadio(Radio):
    """Plays the recording at `path` or, with `transmit`, writes one there."""

    def __init__(self, path: str | os.PathLike[str], options: RadioOptions, transmit: bool) -> None:
        self._file: RecordingWriter | Handover[Samples]
        if transmit:
            self._create(Path(path), options)
        else:
            self._play(Path(path), options)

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
                plain(path),
                DEFAULT_RATE_HZ,
            )
        self.rate_hz = recording.rate_hz or DEFAULT_RATE_HZ
        offset_hz = _offset_hz(options, recording.freq_hz, self.rate_hz)
        self.freq_hz = _given(options.freq_hz, recording.freq_hz and recording.freq_hz + offset_hz)
        self.paths, self.recording = recording.paths, recording
        chunks, self.is_retuned = recording.chunks(), bool(offset_hz)
        self._file = ahead = Handover[Samples](2)
        unread = [_retuned(chunks, offset_hz / self.rate_hz) if offset_hz else chunks]

        def next_chunk() -> Samples | None:
            # The thread starts only now, so that no worker is forked while it holds a lock.
            if unread:
                ahead.read_ahead(unread.pop())
            return ahead.take(NO_SAMPLES)

        self._source = ChunkSource(next_chunk)


def _offset_hz(options: RadioOptions, centre_hz: float | None, rate_hz: float) -> float:
    if options.offset_hz is not None:
        return check_number("offset_hz", options.offset_hz, -rate_hz / 2, rate_hz / 2, "Hz")
    if options.freq_hz is None or not centre_hz:
        return 0.0
    if abs(options.freq_hz - centre_hz) <= rate_hz / 2:
        return options.freq_hz - centre_hz
    _log.warning("--freq is outside the recording; reading its centre, %.10g Hz", centre_hz)
    return 0.0


def _retuned(chunks: Iterator[Samples], cycles: float) -> Iterator[Samples]:
    """Bring `cycles` a sample to the centre. The radio's DC goes first, or it would be a tone."""
    phase = 0.0
    means: Gains = np.zeros(0, complex)
    for chunk in filter(len, chunks):
        with np.errstate(all="ignore"):
            starts = np.arange(0, len(chunk), _DC_BLOCK_SAMPLES)
            sums = np.add.reduceat(chunk, starts, dtype=complex)
            means = np.append(means[-_DC_BLOCKS:], sums / np.diff(starts, append=len(chunk)))
            dc = _dc_of(means, np.maximum.reduceat(np.abs(chunk), starts))
            turned = shift((chunk - np.complex64(dc))[None], np.array([-cycles]))[0]
            turned *= np.complex64(np.exp(-2j * np.pi * phase))
        yield turned
        phase = (phase + cycles * len(chunk)) % 1


def _dc_of(means: Gains, peaks: Values) -> complex:
    """The median of recent blocks' `means`, since their own mean would carry a huge sample on.

    A DC is in every block, so a mean that is far above any of the newest blocks' `peaks` is none.
    """
    possible = means[np.abs(means) < 10 * peaks[peaks > 0].min(initial=np.inf)]
    return complex(np.median(possible.real), np.median(possible.imag)) if len(possible) else 0j


def writing_rate_hz(path: Path, asked_hz: float | None) -> float:
    """Whoever reads the file will believe its name, so a rate there is the default."""
    return float(_given(asked_hz, tuning_from_name(path).rate_hz or DEFAULT_RATE_HZ))


def _given(flag: float | None, otherwise: Any) -> Any:
    return otherwise if flag is None else flag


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
