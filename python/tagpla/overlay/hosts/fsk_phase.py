"""Binary FSK with the tag on the carrier's phase, so that the envelope stays constant.

The tag then passes a saturated amplifier. It is slow beside the symbols, so it moves the frequency
very little. Bob cancels the message with his own decisions, and tests the phase error.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ...arrays import Frames
from ..demodulation import binary_fsk
from ..demodulation.phase_error import explained_share, phase_errors, unit_phasors
from .end_layout import EndLayout
from .fsk import Fsk
from .host import Draw, HostBurst, Residuals

_SYMBOLS_PER_VALUE = 3
_MAX_VALUES = 192
# With fewer, a harmless tag is too weak to pass wherever the packet decodes.
_AMPLE_VALUES = 64
# The tag's energy, in square radians times symbols, and its highest mean square.
_ENERGY = 5.0
_MAX_POWER = 0.0175
# Binary FSK explains more of a modulator's output than this, and four levels explain less.
_MIN_EXPLAINED = 0.9


class FskPhase(Fsk):
    chosen_by: ClassVar[Mapping[str, str]] = {"tag_on": "phase"}

    def _make_layout(self) -> EndLayout:
        return EndLayout(_SYMBOLS_PER_VALUE * self._sps, _MAX_VALUES)

    def is_tag_weak(self, burst: HostBurst) -> bool:
        return self._layout.count(burst.length) < _AMPLE_VALUES

    def tag_waveform(self, burst: HostBurst, draw: Draw) -> Frames:
        count, stop = self._layout.count(burst.length), burst.margin + burst.length
        start = max(stop - self._layout.reach(burst.length), 0)
        values = draw(count, min(_ENERGY / (_SYMBOLS_PER_VALUE * max(count, 1)), _MAX_POWER))
        turns = unit_phasors(self._layout.waveform(values, stop - start))
        tag = np.zeros(len(burst.samples), np.complex64)
        tag[start:stop] = burst.samples[start:stop] * (turns - 1)
        return tag

    def _tail(self, burst: HostBurst) -> Frames | None:
        """The part that carries the tag, or `None` if there is too little to demodulate."""
        if burst.length < binary_fsk.MIN_SYMBOLS * self._sps:
            return None
        size = self._layout.read_length(burst.length)
        first = burst.length - size
        return self._in_band(burst.samples[first:])[burst.margin :][:size]

    def residuals(self, burst: HostBurst) -> list[Residuals]:
        points = None
        if (signal := self._tail(burst)) is not None:
            errors = phase_errors(signal, binary_fsk.expected(signal, self._sps))
            points = self._layout.points(errors[::-1], burst.length)
        return [self._layout.residuals(points, burst.length)]

    def objection(self, burst: HostBurst) -> str | None:
        if (mismatch := self.mismatch(burst)) or (signal := self._tail(burst)) is None:
            return mismatch
        if self._has_subcarrier(signal):
            return "its data is on audio tones. Tag the audio with --host afsk, or the amplitude"
        if explained_share(signal, binary_fsk.expected(signal, self._sps)) < _MIN_EXPLAINED:
            return "--tag-on phase needs two tones with a continuous phase, at --symbol-rate"
        return None
