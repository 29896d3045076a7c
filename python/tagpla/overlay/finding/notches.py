"""Takes steady carriers out of a stream, for as long as they last."""

import cmath
from typing import Any

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel
from ...link.sync.history import History
from .background import Line

_MAX_NOTCHES = 9
# A line belongs to a notch's carrier if their phases drift apart by less in one time constant.
_SAME_CARRIER_RADIANS = 1.5
# A notch follows its carrier with this time constant.
_NOTCH_CELLS = 64
# It gives up once it has added this many cells' worth of power.
_MAX_HARM = 16.0
_MAX_HARM_PER_CELL = 4.0
_PHASOR, _TURN, _ERROR, _COUNT, _HARM, _DC = range(6)


@kernel("complex64[n]", "int64", "complex128[fields]")
def _notched(samples: Frames, cell: int, old: Values) -> Any:
    """A loop that follows a carrier's amplitude, phase and frequency, and subtracts it."""
    state, result = old.copy(), samples.copy()
    phasor, turn, error, count = state[_PHASOR], state[_TURN], state[_ERROR], state[_COUNT]
    for i in range(len(samples)):
        if phasor == 0:
            break
        result[i] -= phasor
        rest = result[i] - state[_DC]
        error += rest * phasor.conjugate()
        # The count's imaginary part gathers the power that is left.
        count += complex(1, rest.real**2 + rest.imag**2)
        phasor *= turn
        if count.real == cell:
            own, left = abs(phasor) ** 2, count.imag / cell
            # Once the carrier has gone, subtracting it adds to the power.
            given = max(own + left + 2 * error.real / cell, 0.0)
            harm = min((left - given) / (min(left, given) + 1e-80), _MAX_HARM_PER_CELL)
            state[_HARM] = max(state[_HARM].real + harm, 0.0)
            # A signal that is stronger than the carrier hardly moves the loop.
            step = error / (cell * (own + left) * _NOTCH_CELLS)
            phasor *= 1 + step
            turn *= cmath.exp(0.5j * step.imag / (_NOTCH_CELLS * cell))
            if state[_HARM].real >= _MAX_HARM or own < 1e-60:
                phasor = 0j
            error = count = 0j
    state[_PHASOR], state[_TURN], state[_ERROR], state[_COUNT] = phasor, turn, error, count
    return result, state


class Notches:
    """Appends a stream to `history` without its carriers. The chunking does not matter.

    A carrier is found only after its first samples have passed. So while there are notches, the
    input is kept too, with their states at its start, and they can be run over it again.
    """

    def __init__(self, history: History, cell: int) -> None:
        self._history, self._cell = history, cell
        self._states: list[Values] = []
        self._keep_input_from(history.end)

    def _keep_input_from(self, start: int) -> None:
        self._input, self._origin, self._first = History(0), start, start
        self._input.append(self._history.since(start))
        self._first_states: list[Values] = []

    def append(self, samples: Frames) -> None:
        """Add the stream's next `samples`."""
        if self._first_states:
            self._input.append(samples)
            samples, self._states = self._run(samples, self._states)
        self._history.append(samples)

    def forget_before(self, position: int) -> None:
        """No line will be added before this `position`."""
        if self._first_states and position > self._first:
            passed = self._input.since(self._first - self._origin)[: position - self._first]
            self._first_states = self._run(passed, self._first_states)[1]
            self._first = position
            self._input.forget_before(position - self._origin)

    def add(self, line: Line, start: int, dc: complex) -> None:
        """Remove `line` from `start` on. `dc` is the offset that the stream holds beside it."""
        if not self._first_states:
            self._keep_input_from(start)
        self.forget_before(start)
        state = np.zeros(_DC + 1, complex)
        state[_DC], state[_TURN] = dc, cmath.exp(2j * np.pi * line.cycles)
        state[_PHASOR] = line.amplitude * state[_TURN] ** (self._first - start)
        self._first_states = self._joined(state)[-_MAX_NOTCHES:]
        kept = self._input.since(self._first - self._origin)
        self._history.since(self._first)[:], self._states = self._run(kept, self._first_states)

    def _joined(self, new: Values) -> list[Values]:
        """The kept states and a `new` one, which is merged into any notch on the same carrier.

        Two loops on one carrier would each chase the other's error, and never settle.
        """
        states, time_constant = list(self._first_states), self._cell * _NOTCH_CELLS
        for index, old in enumerate(states):
            if abs(new[_TURN] - old[_TURN]) * time_constant < _SAME_CARRIER_RADIANS:
                if abs(old[_PHASOR]) > abs(new[_PHASOR]):
                    # As in the loop, an error in phase corrects the frequency too.
                    lag = cmath.phase(1 + new[_PHASOR] / old[_PHASOR])
                    new[_TURN] = old[_TURN] * cmath.exp(1j * lag / time_constant)
                new[_PHASOR] += old[_PHASOR]
                states[index] = new
                return states
        return [*states, new]

    def _run(self, samples: Frames, states: list[Values]) -> tuple[Frames, list[Values]]:
        """The `samples` after each notch in turn, and the states of those that still last."""
        lasting = []
        for old in states:
            samples, state = _notched(samples, self._cell, old)
            if state[_PHASOR]:
                lasting.append(state)
        return samples, lasting
