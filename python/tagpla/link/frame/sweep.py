"""A sweep: a known number of frames at each of several levels, a quarter of them with no tag.

Every payload holds the whole plan and its own place in it. So one frame that Bob could read tells
what each of the others was, even at a level where he heard nothing.
"""

import math
import struct
from typing import NamedTuple

from ...checks import check_number, check_whole
from ...errors import ParameterError

_MARK = b"\xffswp"
# The first level and the step, in hundredths of a dB; the steps; the frames of each; the index.
_FIELDS = struct.Struct(">4shhHHI")
_LOWEST_DB, _MOST_STEPS, _MOST_FRAMES = -100, 1000, 65_535
_UNTAGGED_ONE_IN = 4


class Sweep(NamedTuple):
    from_db: float
    step_db: float
    steps: int
    frames: int

    def level_db(self, step: int) -> float:
        return round(self.from_db + step * self.step_db, 2)

    def is_sound(self) -> bool:
        has_size = (
            1 <= self.steps <= _MOST_STEPS and _UNTAGGED_ONE_IN <= self.frames <= _MOST_FRAMES
        )
        ends = self.level_db(0), self.level_db(self.steps - 1)
        return has_size and all(_LOWEST_DB <= level_db <= 0 for level_db in ends)

    @property
    def untagged_frames(self) -> int:
        """In each step."""
        return self.frames // _UNTAGGED_ONE_IN


class Point(NamedTuple):
    """One frame of a sweep."""

    sweep: Sweep
    number: int

    @property
    def step(self) -> int:
        return self.number // self.sweep.frames

    @property
    def is_tagged(self) -> bool:
        """Counted from a step's end, so that the very last frame can end `bob --once`."""
        return (self.sweep.frames - self.number % self.sweep.frames) % _UNTAGGED_ONE_IN != 0

    def payload(self) -> bytes:
        from_db, step_db, *sizes = self.sweep
        return _FIELDS.pack(_MARK, round(100 * from_db), round(100 * step_db), *sizes, self.number)


def read_point(payload: bytes | None) -> Point | None:
    if not payload or len(payload) != _FIELDS.size or not payload.startswith(_MARK):
        return None
    _, first, step, steps, frames, number = _FIELDS.unpack(payload)
    sweep = Sweep(first / 100, step / 100, steps, frames)
    return Point(sweep, number) if sweep.is_sound() and number < steps * frames else None


def parse_sweep(text: str, frames: int) -> Sweep:
    try:
        first, last, step = map(float, text.replace("−", "-").split(":"))
    except ValueError:
        complaint = f"must be FROM:TO:STEP in dB, such as -30:0:3, not {text!r}"
        raise ParameterError("sweep", complaint) from None
    first, last = (
        round(check_number("sweep", end, _LOWEST_DB, 0, "dB"), 2) for end in (first, last)
    )
    step = round(check_number("the step of --sweep", abs(step), 0.1, -_LOWEST_DB, "dB"), 2)
    steps = min(int(abs(last - first) / step + 1e-9) + 1, _MOST_STEPS)
    frames = check_whole("frames", frames, _UNTAGGED_ONE_IN, _MOST_FRAMES)
    return Sweep(first, math.copysign(step, last - first), steps, frames)
