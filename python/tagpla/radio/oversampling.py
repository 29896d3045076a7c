"""Lets a device run at a whole multiple of a flowgraph's sample rate."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from ..arrays import Frames, Values
from ..link.frame.resampling import Polyphase, Resampler

Reader = Callable[[], Frames | None]

#: In samples of the lower rate. The filter is flat over 70 % of that rate's band.
_REACH = 8


def _low_pass(factor: int) -> Values:
    times = np.arange(-_REACH * factor, _REACH * factor + 1) / factor
    taps: Values = np.sinc(times) * np.kaiser(len(times), 7)
    return taps / taps.sum()


def decimated(read: Reader, factor: int) -> Reader:
    if factor == 1:
        return read
    resampler = Resampler(Polyphase(_low_pass(factor), Fraction(1, factor)))

    def read_slowly() -> Frames | None:
        samples = read()
        return resampler.feed(samples) if samples is not None and len(samples) else samples

    return read_slowly


def interpolator(factor: int) -> Callable[[Frames], Frames]:
    """For whole bursts."""
    if factor == 1:
        return lambda burst: burst
    polyphase = Polyphase(factor * _low_pass(factor), Fraction(factor))
    return lambda burst: polyphase.apply(np.pad(burst, polyphase.reach)[None])[0]
