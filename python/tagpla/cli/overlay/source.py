"""IN: samples from a recording, a pipe or a radio, with their breaks and pauses."""

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...arrays import Frames
from ...errors import InputError, ParameterError
from ...files import is_stream
from ...handover import WAIT_S, Handover
from ...overlay.hosts import HOSTS
from ...radio.interface import Radio
from ...recordings import Recording, open_recording
from ...recordings.dataset import Breaks
from .radios import is_hardware, listening_offset_hz, open_named, path_in

NO_SAMPLES: Frames = np.zeros(0, np.complex64)
# A pipe has paused when nothing has come for this long, beyond the length of what came last.
# A receiver such as rtl_sdr writes up to half a second at a time.
_MIN_PAUSE_S = 0.25
_MAX_PAUSE_S = 1.0
_PAUSE_PER_SECOND_SENT = 1.5


class Piece(NamedTuple):
    """Some samples, or none if a live source has been waited for in vain."""

    samples: Frames
    #: Whether the next samples do not follow on from these, or there are no more.
    is_last: bool = False
    #: Whether the source has stopped for now, so that a burst which is still open must be whole.
    is_pause: bool = False


class Source:
    """What IN says of its samples, and the samples themselves."""

    rate_hz: float
    #: The centre frequency, and how far above it the channel lies, where those are known.
    freq_hz: float | None
    offset_hz: float | None
    #: Of the first sample, as far as IN itself says.
    time_s: float | None = None
    breaks: Breaks = ()
    paths: tuple[Path, ...] = ()
    radio: Radio | None = None
    #: Of a recording or a pipe, as `--format` spells it.
    sample_format: str | None = None

    def __init__(
        self, args: argparse.Namespace, files: contextlib.ExitStack, sample_format: str | None
    ) -> None:
        """Open IN as `args` say, in `sample_format`. `files` closes it."""
        self._files, path = files, path_in(args.recording)
        self.is_live = path is None or is_stream(path)
        # Hardware gives samples all the time, so a wait for it says nothing of the bursts.
        self._can_pause = not is_hardware(args.recording)
        self._recording: Recording | None = None
        self.is_stopped = False
        if path is None:
            self.offset_hz = listening_offset_hz(args)
            self.radio = open_named(args, "IN", args.sample_rate_hz, self.offset_hz)
            files.callback(self.radio.close)
            self.rate_hz, self.freq_hz = self.radio.rate_hz, self.radio.freq_hz
            return
        is_audio = HOSTS[args.host].is_audio
        recording = open_recording(path, sample_format, args.sample_rate_hz, is_audio)
        self._recording, self.sample_format = recording, recording.sample_format
        if recording.rate_hz is None:
            raise ParameterError("sample_rate_hz", "must be given, since IN does not say")
        self.rate_hz, self.freq_hz = recording.rate_hz, recording.freq_hz
        self.time_s, self.breaks, self.paths = recording.time_s, recording.breaks, recording.paths
        self.offset_hz = args.offset_hz
        # Where OUT is a radio, --freq tunes that and says nothing of IN.
        if args.freq_hz is not None and not (args.action == "tag" and path_in(args.output) is None):
            self._place_channel(args.freq_hz)

    def _place_channel(self, channel_hz: float) -> None:
        if self.offset_hz is not None:
            self.freq_hz = channel_hz - self.offset_hz
        elif not self.freq_hz:
            raise InputError(
                "IN does not give its centre frequency, so --freq cannot place the channel. "
                "Give --offset."
            )
        elif abs(channel_hz - self.freq_hz) <= self.rate_hz / 2:
            self.offset_hz = channel_hz - self.freq_hz
        else:
            low, high = ((self.freq_hz + side * self.rate_hz / 2) / 1e6 for side in (-1, 1))
            raise InputError(f"--freq must lie within IN, from {low:.10g} to {high:.10g} MHz.")

    def format_doubt(self) -> str | None:
        """Cause and cure, if IN seems to be in another format than was declared."""
        return self._recording.format_doubt if self._recording else None

    def stop(self) -> None:
        """Have the samples end. A signal handler may call this."""
        self.is_stopped = True

    def pieces(self) -> Iterator[Piece]:
        """From the start. A file can give them again. A live source never waits for long."""
        for piece in self._live_pieces() if self.is_live else self._stored_pieces():
            yield piece
            if self.is_stopped:
                break
        yield Piece(NO_SAMPLES, is_last=True)

    def _stored_pieces(self) -> Iterator[Piece]:
        assert self._recording is not None
        breaks = (position for position, _ in self.breaks)
        position, next_break = 0, next(breaks, None)
        for chunk in self._recording.chunks():
            while next_break is not None and next_break - position < len(chunk):
                before, chunk = chunk[: next_break - position], chunk[next_break - position :]
                yield Piece(before, is_last=True)
                position, next_break = next_break, next(breaks, None)
            position += len(chunk)
            yield Piece(chunk)

    def _live_pieces(self) -> Iterator[Piece]:
        # Waits are counted, not timed, so that being held up ourselves is not taken for a pause.
        chunks, run_s, waits_left = self._start(), 0.0, 0
        while (chunk := chunks.take(NO_SAMPLES)) is not None:
            if len(chunk):
                run_s += len(chunk) / self.rate_hz
                pause_s = min(_MIN_PAUSE_S + _PAUSE_PER_SECOND_SENT * run_s, _MAX_PAUSE_S)
                waits_left = round(pause_s / WAIT_S)
            else:
                run_s, waits_left = 0.0, waits_left - 1
            yield Piece(chunk, is_pause=self._can_pause and waits_left == 0)

    def _start(self) -> Handover[Frames]:
        if self._recording:
            chunks: Handover[Frames] = Handover(4)
            self._files.callback(chunks.close)
            chunks.read_ahead(self._recording.chunks())
            return chunks
        # Only a radio needs GNU Radio.
        from ...flowgraphs.streams import Listener

        assert self.radio is not None
        return self._files.enter_context(contextlib.closing(Listener(self.radio))).chunks
