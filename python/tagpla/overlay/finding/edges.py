"""Where a stream's power rises and falls, and whether a transmitter or a fade did it.

A transmitter switches within a few cells. A fade takes longer, however deep it goes.
"""

from typing import Any

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel, subroutine

# The fields of `next_edge`'s state. The level is the mean power since the last edge, and the mean
# is that since the burst began. Each comes with its count of cells.
LEVEL, CELLS, MEAN, AGE = range(4)
# The evidence for a rise and for a fall, each with the cells and the power that it rests on.
RISE, RISE_CELLS, RISE_POWER, FALL, FALL_CELLS, FALL_POWER = range(4, 10)
# The last three cells' powers, newest first, and the power just before the fall.
_LAST, _SECOND_LAST, _THIRD_LAST, _BEFORE_FALL = range(10, 14)

#: What `next_edge` finds.
NOTHING, ROSE, FELL, FADED = range(4)

#: The least power of a cell, so that exact zeros can be divided by.
SILENCE = 1e-80
#: The cells before and after a rise that `sharp_rise` needs.
CELLS_BEFORE_RISE, CELLS_AFTER_RISE = 9, 10

_RISE = 1.3
# One cell's evidence is bounded, so that a lone impulse starts nothing.
_MAX_STEP = 3.0
_RISE_LIMIT = 11.0
_FALL_LIMIT = 2.9
_MAX_AVERAGED_CELLS = 256
_MIN_HELD_CELLS = 12
_MIN_HELD_DRIFT = 0.2
# A sharp fall starts from this share of the burst's mean, and leaves only this share of itself.
_MIN_SHARE_BEFORE_FALL = 0.55
_MAX_SHARE_AFTER_FALL = 0.05
# No fade stays this far down for two cells, so soon.
_MAX_DEPTH_OF_FADE = 200.0
# A sharp rise makes this share of its whole climb at once. A fade makes under half.
_MIN_SHARE_OF_CLIMB = 0.65
# Nor can a fade lie at the floor for as long as is looked back, and then rise by this factor.
_MAX_RISE_OF_FADE = 8.0
# An edge stands this far above the noise, or for a weak burst this share of the way up.
_EDGE_OVER_NOISE = 1.6
_MAX_EDGE_SHARE = 0.4
# The cells just inside an edge that give the level there, and how far that may be trusted.
_FIRST_NEAR_CELL, _LAST_NEAR_CELL = 1, 6
_NEAR_ALLOWANCE = 1.3
_MIN_NEAR_SHARE = 0.01
_MIN_NEAR_SNR = 5.0
_SURE_CELLS = 1.5
_MAX_PEAK = 2.0


def state_at(level: float, cells: float) -> Values:
    """The state of `next_edge` after so many `cells` of this mean power."""
    state = np.zeros(_BEFORE_FALL + 1)
    state[LEVEL] = state[MEAN] = level
    state[CELLS] = state[AGE] = cells
    return state


@subroutine
def _power(samples: Frames, count: int, dc: complex) -> float:
    power, x, y = np.float64(0), np.float32(dc.real), np.float32(dc.imag)
    for i in range(count):
        power += np.float64(samples[i].real - x) ** 2 + np.float64(samples[i].imag - y) ** 2
    return float(power / count + SILENCE)


@subroutine
def _is_sharp_fall(state: Values, floor: float) -> bool:
    before = state[_BEFORE_FALL] - floor
    after = state[FALL_POWER] / state[FALL_CELLS] - 1.5 * floor
    if before > _MAX_DEPTH_OF_FADE * max(state[_LAST], state[_SECOND_LAST]):
        return True
    is_from_top = before > _MIN_SHARE_BEFORE_FALL * (state[MEAN] - floor)
    return bool(is_from_top and after < _MAX_SHARE_AFTER_FALL * before)


@kernel("complex64[n]", "int64", "complex128", "float64", "float64", "float64[fields]")
def next_edge(
    samples: Frames, cell: int, dc: complex, floor: float, fall: float, old: Values
) -> Any:
    """Page's cumulative-sum test, both ways, on the power of each `cell` of samples less `dc`.

    A fall is to `fall` times the level, or half way to `floor`, the power under an open burst.
    Returns the cells used, what was found after them, and the state that follows `old`.
    """
    state = old.copy()
    for index in range(len(samples) // cell):
        power = _power(samples[index * cell :], cell, dc)
        level = state[LEVEL] if state[CELLS] else power
        low = fall * level
        if level > _RISE * floor:
            low = max(np.sqrt(level * floor), low)
        if not state[FALL_CELLS]:
            state[_BEFORE_FALL] = (state[_SECOND_LAST] + state[_THIRD_LAST]) / 2
        state[_THIRD_LAST], state[_SECOND_LAST] = state[_SECOND_LAST], state[_LAST]
        state[_LAST] = min(power, (_RISE + _MAX_STEP) * level)
        for field, step in ((RISE, state[_LAST] / level - _RISE), (FALL, 1 - power / low)):
            state[field] += step
            state[field + 1] += 1
            state[field + 2] += power
            if state[field] <= 0:
                state[field] = state[field + 1] = state[field + 2] = 0
        # A level that is well known must not creep after the change that is being tested for.
        is_rising = state[RISE] > _MAX_STEP + _MIN_HELD_DRIFT * state[RISE_CELLS]
        if state[CELLS] < _MIN_HELD_CELLS or not (is_rising or state[FALL] > 1):
            state[CELLS] = min(state[CELLS] + 1, _MAX_AVERAGED_CELLS)
            state[LEVEL] = level + (state[_LAST] - level) / state[CELLS]
        state[AGE] = min(state[AGE] + 1, _MAX_AVERAGED_CELLS)
        state[MEAN] += (state[_LAST] - state[MEAN]) / state[AGE]
        if state[FALL] > _FALL_LIMIT:
            edge = FELL if _is_sharp_fall(state, floor) else FADED
            # The fall's first cell may hold some of the burst.
            latest = (state[_LAST] + state[_SECOND_LAST]) / 2
            if state[FALL_POWER] > 1.5 * latest * state[FALL_CELLS] and edge == FELL:
                state[FALL_POWER] = latest * state[FALL_CELLS]
            return index + 1, edge, state
        if state[RISE] > _RISE_LIMIT:
            return index + 1, ROSE, state
    return len(samples) // cell, NOTHING, state


@kernel("complex64[n]", "int64", "complex128", "float64")
def sharp_rise(samples: Frames, cell: int, dc: complex, floor: float) -> Any:
    """The first cell in which the power jumps, with the powers before and after it.

    The cell is −1 if the power climbs as smoothly as it does out of a fade. `floor` is the
    power where there is no burst.
    """
    powers = np.empty(len(samples) // cell)
    for index in range(len(powers)):
        powers[index] = _power(samples[index * cell :], cell, dc)
    best, lowest, highest = -1, np.float64(1), np.float64(1)
    for index in range(CELLS_BEFORE_RISE, len(powers) - CELLS_AFTER_RISE + 1):
        earlier = powers[index - CELLS_BEFORE_RISE : index - 3].sum() / (CELLS_BEFORE_RISE - 3)
        before, after = powers[index - 3 : index].sum() / 3, powers[index + 1 : index + 4].sum() / 3
        later = max(powers[index + 4 : index + 7].sum(), powers[index + 7 : index + 10].sum()) / 3
        climb = max(after, later) - min(before, earlier)
        is_sharp = after - before > _MIN_SHARE_OF_CLIMB * climb
        if max(before, earlier) < 2 * floor and after > _MAX_RISE_OF_FADE * max(before, earlier):
            is_sharp = True
        # What is gone again so soon was an impulse.
        if not is_sharp or 3 * later < after or after * lowest <= before * highest:
            continue
        # A second jump may follow a weak preamble, but not so high a one.
        if best < 0 or index <= best + 3 or after > _MAX_RISE_OF_FADE * max(before, earlier):
            best, lowest, highest = index, before, after
    return best, lowest, highest


@kernel("complex64[n]", "float64", "int64")
def first_loud(samples: Frames, threshold: float, step: int) -> int:
    """How many samples to skip, from the start or with a `step` of −1 the end, to the loud part."""
    total, least, best = np.float64(0), np.float64(0), 0
    for count in range(len(samples)):
        sample = samples[count if step > 0 else len(samples) - 1 - count]
        power = np.float64(sample.real) ** 2 + np.float64(sample.imag) ** 2
        total += (power if power < np.inf else 0.0) - threshold
        if total < least:
            least, best = total, count + 1
    return best


@kernel("complex64[n]", "int64", "int64", "complex128", "float64", "float64")
def edge_within(
    samples: Frames, step: int, cell: int, dc: complex, floor: float, share: float
) -> int:
    """How many samples lie before a burst's start, or with a `step` of −1 after its end.

    The edge is where the power passes `share` of the way from `floor` to the burst's level. In a
    fade, that is the level near the edge. This is the likeliest place for a step, and on a ramp
    it does not move with the noise.
    """
    powers = np.empty(len(samples))
    for count in range(len(samples)):
        sample = samples[count if step > 0 else len(samples) - 1 - count] - dc
        powers[count] = sample.real**2 + sample.imag**2
    edge = 0
    for _ in range(3):
        level = powers[edge:].sum() / max(len(powers) - edge, 1)
        near = powers[edge + _FIRST_NEAR_CELL * cell : edge + _LAST_NEAR_CELL * cell]
        if len(near):
            near_level = _NEAR_ALLOWANCE * near.sum() / len(near)
            level = min(level, max(near_level, _MIN_NEAR_SHARE * level, _MIN_NEAR_SNR * floor))
        excess = max(level - floor, floor / 2)
        over_noise = min((_EDGE_OVER_NOISE - 1) * floor, _MAX_EDGE_SHARE * excess)
        threshold = floor + max(share * excess, over_noise)
        total, least, edge = np.float64(0), np.float64(0), 0
        for count in range(len(powers)):
            total += min(powers[count], _MAX_PEAK * level) - threshold
            if total < least:
                least, edge = total, count + 1
            # The burst has surely been reached, so a fade further in is not its edge.
            if total - least > _SURE_CELLS * cell * level:
                break
    return edge
