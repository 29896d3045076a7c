"""Where a stream's power rises and falls."""

from typing import Any

import numpy as np

from ..arrays import Frames, Values
from ..kernels import kernel

#: The fields of `next_edge`'s state: the level so far, and the evidence for a rise and a fall.
LEVEL, CELLS, RISE, RISE_CELLS, RISE_POWER, FALL, FALL_CELLS, FALL_POWER = range(8)
# One cell's evidence is bounded, so that a lone impulse starts nothing.
_MOST_STEP, _RISE_LIMIT, _FALL_LIMIT = 3.0, 11.0, 2.9
_MOST_AVERAGED_CELLS = 256


def state_at(level: float, cells: float) -> Values:
    state = np.zeros(8)
    state[LEVEL], state[CELLS] = level, cells
    return state


@kernel("complex64[n]", "int64", "complex128", "float64", "float64", "float64[fields]")
def next_edge(
    samples: Frames, cell: int, dc: complex, rise: float, quiet: float, old: Values
) -> Any:
    """Page's cumulative-sum test, both ways: the cells used, +1, −1 or 0, and the new state.

    A rise is to `rise` times the level. A fall is half way to `quiet`, if that is not negative.
    """
    state, x, y = old.copy(), np.float32(dc.real), np.float32(dc.imag)
    for index in range(len(samples) // cell):
        own, power = samples[index * cell :], np.float64(0)
        for i in range(cell):
            power += np.float64(own[i].real - x) ** 2 + np.float64(own[i].imag - y) ** 2
        power = power / cell + 1e-80 if power < np.inf else np.float64(1e-80)
        level = state[LEVEL] if state[CELLS] else power
        low = max(np.sqrt(level * quiet), level / 10) if quiet >= 0 else level / 6
        for field, step in ((RISE, min(power / level - rise, _MOST_STEP)), (FALL, 1 - power / low)):
            state[field] += step
            state[field + 1] += 1
            state[field + 2] += power
            if state[field] <= 0:
                state[field] = state[field + 1] = state[field + 2] = 0
        state[CELLS] = min(state[CELLS] + 1, _MOST_AVERAGED_CELLS)
        state[LEVEL] = level + (min(power, 3 * level) - level) / state[CELLS]
        if state[RISE] > _RISE_LIMIT or state[FALL] > _FALL_LIMIT:
            return index + 1, 1 if state[RISE] > _RISE_LIMIT else -1, state
    return len(samples) // cell, 0, state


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
