"""OUT: where tagged samples go, be it a recording, a pipe or a radio."""

import argparse
import contextlib
import logging
import math
import sys

import numpy as np

from ...arrays import Frames
from ...errors import InputError
from ...overlay.settings import OverlaySettings
from ...radio.interface import Losses
from ...recordings import RecordingWriter
from .radios import open_named
from .source import NO_SAMPLES

_log = logging.getLogger(__name__)

#: A radio sends this much of each digital silence. A live tagger's pacing makes up the rest.
_MAX_SILENCE_S = 0.2
#: A signal with no gap is handed to a radio in parts of about this length.
_MAX_HELD_S = 0.25
#: A radio queues a few pieces whatever their length, so they are kept short.
_STEP_S = 0.05
_CELLS_PER_GAP = 4
#: In a gap, the power is at most this share of a burst's.
_MAX_GAP_POWER = 0.1
_RATE_TOLERANCE = 20e-6
# With room for the rounding of a sample that was at full scale before.
_FULL_SCALE = 1.0001


class Sink:
    """Takes the tagged samples."""

    losses: Losses | None = None
    #: The most samples to write at once, beyond a burst.
    step = sys.maxsize // 2

    def __init__(self) -> None:
        self._peak = 0.0
        #: The amplitude of the latest burst.
        self.level = math.inf

    @property
    def has_room(self) -> bool:
        """Whether a burst that is tagged now would leave soon."""
        return True

    def write(self, samples: Frames) -> None:
        """Take `samples`, which follow the last."""
        self._peak = max(self._peak, np.abs(samples.view(np.float32)).max(initial=0))

    def flush(self) -> None:
        """No more will come for a while."""

    def finish(self) -> None:
        """No more will come at all. Return once everything has left."""

    def stop(self) -> None:
        """Stop transmitting. A signal handler may call this."""

    def _warn_of_clipping(self) -> None:
        if self._peak > _FULL_SCALE:
            _log.warning("OUT's samples pass full scale, where a tag is cut off. Lower IN's level")


class FileSink(Sink):
    """A recording or a pipe."""

    def __init__(self, writer: RecordingWriter) -> None:
        super().__init__()
        self._writer = writer

    def write(self, samples: Frames) -> None:
        super().write(samples)
        self._writer.write(samples)

    def finish(self) -> None:
        self._writer.close()
        if self._writer.clips:
            self._warn_of_clipping()


class RadioSink(Sink):
    """A radio may pause between the pieces that it is given, so they are cut only in gaps."""

    def __init__(
        self, args: argparse.Namespace, settings: OverlaySettings, files: contextlib.ExitStack
    ) -> None:
        # Only a radio needs GNU Radio.
        from ...flowgraphs.streams import Talker

        super().__init__()
        self._rate_hz = settings.sample_rate_hz
        radio = open_named(args, "OUT", self._rate_hz, settings.offset_hz)
        files.callback(radio.close)
        if abs(radio.rate_hz / self._rate_hz - 1) > _RATE_TOLERANCE:
            raise InputError(
                f"IN has {self._rate_hz:.10g} S/s, but OUT offers {radio.rate_hz:.10g}. "
                "Run your modem at a rate that the radio has."
            )
        self._talker = files.enter_context(contextlib.closing(Talker(radio)))
        self.losses, self.step = radio.losses, math.ceil(_STEP_S * self._rate_hz)
        self._gap = _CELLS_PER_GAP * settings.make_host().cell
        self._held = NO_SAMPLES
        # Given a time, the tagger does not pace itself, so the silences must.
        self._max_zeros = sys.maxsize
        if settings.time_s is None:
            self._max_zeros = round(_MAX_SILENCE_S * self._rate_hz)
        self._zeros_sent = 0

    @property
    def has_room(self) -> bool:
        return self._talker.is_idle

    def write(self, samples: Frames) -> None:
        super().write(samples)
        before, self._held = len(self._held), np.concatenate([self._held, samples])
        cut = _middle_of_last_gap(self._held, self._gap, self.level)
        if not cut and before > _MAX_HELD_S * self._rate_hz:
            cut = before
        self._send(cut)

    def flush(self) -> None:
        self._send(len(self._held))

    def finish(self) -> None:
        self._talker.finish()
        self._warn_of_clipping()

    def stop(self) -> None:
        self._talker.stop()

    def _send(self, count: int) -> None:
        piece, self._held = self._held[:count], self._held[count:]
        room = self._max_zeros - self._zeros_sent
        if piece.any():
            is_sound = piece != 0
            leading, trailing = int(is_sound.argmax()), int(is_sound[::-1].argmax())
            self._zeros_sent = min(trailing, self._max_zeros)
            piece = piece[max(leading - room, 0) : len(piece) - trailing + self._zeros_sent]
        else:
            piece = piece[:room]
            self._zeros_sent += len(piece)
        if len(piece):
            self._talker.send(piece)


def _middle_of_last_gap(samples: Frames, gap: int, level: float) -> int:
    """Where `gap` of the `samples` are far below the amplitude `level`; 0 if none are."""
    spare = len(samples) % gap
    with np.errstate(all="ignore"):
        powers = (np.abs(samples[spare:].reshape(-1, gap)) ** 2).mean(axis=1)
    quiet = np.flatnonzero(powers <= _MAX_GAP_POWER * level**2)
    return spare + int(quiet[-1]) * gap + gap // 2 if len(quiet) else 0
