"""A tag whose values run backwards from the end of a burst, one smooth pulse each.

It keeps time from that end, not from the symbols. So a start that an amplifier or a squelch has
eaten costs no search, and neither end needs to recover a clock for it.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...arrays import Values
from ...link.frame.pulse import pulse_response
from .envelope import weighted
from .host import Residuals

#: The tag is worked on at this many points a value.
POINTS = 4
# In points from the end. The burst's very edges say nothing of the tag.
_FIRST_POINT = POINTS // 2

# The priors of the burst's true end, by how many points it lies after the one that was found.
_NEAR_ENDS = {-2: 0.03, -1: 0.12, 0: 0.3, 1: 0.12, 2: 0.03}
# Noise may pass for more of the burst, and a fade may hide its end.
_LATEST_END = 40
_FAR_PRIOR = 0.14
_MAX_CLOCK_ERROR = 0.005
_CLOCK_PRIOR = 0.16
# One step in the search for a clock error moves the furthest value by at most this many values.
_MAX_CLOCK_STEP = 1.0


def pulse(roll_off: float) -> Values:
    """A root-raised-cosine pulse over six values, with the energy of one."""
    size = 64 * POINTS
    taps: Values = POINTS * fft.irfft(pulse_response(fft.rfftfreq(size, 1 / POINTS), roll_off))
    return taps[np.arange(-3 * POINTS, 3 * POINTS + 1)]


PULSE = pulse(0.5)


def matched(samples: Values, taps: Values, first: float, step: float, count: int) -> Values:
    """The output of the filter `taps` at `count` points, `step` samples apart from `first` on."""
    edges = first + step * (np.arange(count + 1) - 0.5)
    sums = np.interp(edges, np.arange(len(samples) + 1), np.append(0.0, samples).cumsum())
    points: Values = ndimage.convolve1d(np.diff(sums), taps)
    return points


class _Timing(NamedTuple):
    #: How many points the burst's true end lies after the one that was found.
    end: int
    clock_error: float
    prior: float


class EndLayout:
    """At most `max_values` values, `spacing` samples apart.

    Bob tries ends from `earliest_end` points before the one that he found. A long burst is tagged
    near its end only, so that two sample clocks have little time to part.
    """

    def __init__(self, spacing: float, max_values: int, earliest_end: int = 10) -> None:
        #: The samples from one point to the next.
        self.step = spacing / POINTS
        self._max_values = max_values
        #: The most samples that the pulses touch, however long the burst.
        self.max_reach = self._reach_of(max_values)
        self._far_ends = [*range(-earliest_end, -3, 2), *range(4, _LATEST_END + 1, 2)]

    def count(self, length: int) -> int:
        """The values in a burst of `length` samples. One value's time is left free at each end."""
        return min(max(int(length / self.step) // POINTS - 1, 0), self._max_values)

    def reach(self, length: int) -> int:
        """How many of its last samples the pulses touch."""
        return self._reach_of(self.count(length))

    def _reach_of(self, count: int) -> int:
        return int(POINTS * (count + 4) * self.step)

    def waveform(self, values: Values, size: int) -> Values:
        """The last `size` samples of the pulses that carry `values`."""
        points = np.zeros(POINTS * (len(values) + 4))
        points[POINTS * (1 + np.arange(len(values)))] = values
        places = (size - 0.5 - np.arange(size)) / self.step
        shaped: Values = ndimage.map_coordinates(
            ndimage.convolve1d(points, PULSE, mode="constant"), [places]
        )
        return shaped

    def _point_count(self, length: int) -> int:
        return min(int(length / self.step), POINTS * (self.count(length) + 6)) - 2 * _FIRST_POINT

    def read_length(self, length: int) -> int:
        """How many of the last samples `points` reads, of a burst of `length`."""
        return int((self._point_count(length) + 2 * _FIRST_POINT) * self.step)

    def points(self, backwards: Values, length: int, lag: float = 0) -> Values:
        """The matched filter's output, for a burst of `length` that holds a tag.

        `backwards` is a measure of each sample from the last one back, taken `lag` samples early.
        """
        first = _FIRST_POINT * self.step - lag
        return matched(backwards, PULSE, first, self.step, self._point_count(length))

    def residuals(self, points: Values | None, length: int) -> Residuals:
        """The values in `points` under each timing. A burst too short for any has no points."""
        count = self.count(length)
        ends, clock_errors, priors = np.array(self._timings(count)).T
        if points is None:
            return Residuals(np.zeros((len(priors), 0)), priors)
        places = np.outer(1 + clock_errors, POINTS * (1 + np.arange(count))) - ends[:, None]
        known = _FIRST_POINT + np.arange(len(points))
        return Residuals(np.interp(places, known, weighted(points, POINTS), 0, 0), priors)

    def _timings(self, count: int) -> list[_Timing]:
        """Those that are worth trying for a tag of `count` values."""
        timings = [_Timing(end, 0, prior) for end, prior in _NEAR_ENDS.items()]
        timings += [_Timing(end, 0, _FAR_PRIOR / len(self._far_ends)) for end in self._far_ends]
        steps = 1 + int(count * _MAX_CLOCK_ERROR / _MAX_CLOCK_STEP)
        errors = [_MAX_CLOCK_ERROR * step / steps for step in range(-steps, steps + 1) if step]
        pairs = [(end, error) for error in errors for end in (-1, 0, 1)]
        return timings + [_Timing(end, error, _CLOCK_PRIOR / len(pairs)) for end, error in pairs]
