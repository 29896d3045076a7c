"""What sampling at the wrong instant does to symbols, in a simulation at 8 samples a symbol."""

from collections.abc import Callable

import numpy as np

from ..arrays import Frames, Values

SAMPLES_PER_SYMBOL = 8
_ROLL_OFF = 0.35
# The pulse's energy further away than this is below −55 dB.
_REACH = 6


def _raised_cosine(times: Values) -> Values:
    # No multiple of 1/8 is a zero of the denominator.
    shape: Values = np.cos(np.pi * _ROLL_OFF * times) / (1 - (2 * _ROLL_OFF * times) ** 2)
    return np.sinc(times) * shape


#: Each pulse after its matched filter, against time in symbols.
PULSES: dict[str, Callable[[Values], Values]] = {
    "root-raised-cosine": _raised_cosine,
    "rectangular": lambda times: np.maximum(1 - np.abs(times), 0),
}


def sample_late(frames: Frames, timing_error: float, pulse: str) -> Frames:
    """The matched filter's output, `timing_error` symbols late, for frames with silence around.

    Noise stays white at any instant, so it can be added afterwards.
    """
    if timing_error == 0:
        return frames
    taps = PULSES[pulse](timing_error - np.arange(-_REACH, _REACH + 1)).astype(np.float32)
    padded = np.pad(frames, ((0, 0), (_REACH, _REACH)))
    late = np.zeros_like(frames)
    for start in np.flatnonzero(taps):
        late += taps[start] * padded[:, start : start + frames.shape[1]]
    return late
