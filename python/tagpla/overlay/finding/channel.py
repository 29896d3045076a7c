"""A band-pass filter that takes one channel from a wide stream, at a lower rate, and back.

Nothing is mixed. The channel lands wherever its frequency aliases to, so the radio's DC offset
stays at DC, and there is no oscillator whose phase must be kept.
"""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...arrays import Frames, Values
from ...kernels import kernel
from ...link.sync.history import History

#: The width at the stop band's edges, over that of the pass band.
SKIRT = 1.3
# A Kaiser window for 70 dB, and its length times the transition's width.
_KAISER_BETA = 6.76
_TAPS_TIMES_TRANSITION = 4.32


@kernel("float32[n]", "float32[two, width]", "int64")
def _decimated(parts: Values, taps: Values, decimation: int) -> Any:
    """The filter's outputs, and the input's amplitude at each. Real and imaginary alternate."""
    width = taps.shape[1]
    count = max((len(parts) - width) // (2 * decimation) + 1, 0)
    outputs, amplitudes = np.empty(count, np.complex64), np.empty(count, np.float32)
    to_real, to_imaginary = taps[0], taps[1]
    for index in range(count):
        own = parts[2 * decimation * index :]
        real = imaginary = power = np.float32(0)
        for i in range(width):
            real += to_real[i] * own[i]
            imaginary += to_imaginary[i] * own[i]
        middle = own[width // 2 - 1 :]
        for i in range(2 * decimation):
            power += middle[i] * middle[i]
        outputs[index], amplitudes[index] = complex(real, imaginary), np.sqrt(power / decimation)
    return outputs, amplitudes


class Channel:
    """Passes `width` around `centre`, both in cycles a sample, and keeps one in `decimation`.

    It takes finite samples in any chunking. Output k belongs to input k × `decimation`.
    """

    def __init__(self, centre: float, width: float, decimation: int) -> None:
        self.decimation = decimation
        transition = (SKIRT - 1) * width / 2
        self._reach = decimation * math.ceil(_TAPS_TIMES_TRANSITION / transition / 2 / decimation)
        times = np.arange(-self._reach, self._reach + 1)
        taps = np.sinc((width + transition) * times) * np.kaiser(len(times), _KAISER_BETA)
        self._taps = (taps / taps.sum() * np.exp(2j * np.pi * centre * times)).astype(np.complex64)
        # Reversed, as a convolution needs, these taps are their own conjugates.
        self._parts = np.stack([self._taps, 1j * self._taps]).view(np.float32)
        self._inputs, self._amplitudes = History(self._reach), History(0)

    def feed(self, samples: Frames) -> Frames:
        """The outputs that `samples` complete."""
        self._inputs.append(samples)
        return self._outputs(self._waiting())

    def flush(self) -> Frames:
        """The outputs that are still held back. What comes next follows a silence."""
        waiting = self._waiting()
        outputs = self._outputs(np.pad(waiting, (0, self._reach)))
        waiting[:] = 0
        return outputs

    def _waiting(self) -> Frames:
        return self._inputs.since(self._amplitudes.end * self.decimation - self._reach)

    def _outputs(self, waiting: Frames) -> Frames:
        outputs: Frames
        outputs, amplitudes = _decimated(waiting.view(np.float32), self._parts, self.decimation)
        self._amplitudes.append(amplitudes)
        self._inputs.forget_before(self._amplitudes.end * self.decimation - self._reach)
        return outputs

    def input_power(self, start: int, count: int) -> float:
        """The mean power of the whole input, during `count` outputs from `start`."""
        return float(np.mean(self._amplitudes.since(start)[:count].real.astype(float) ** 2))

    def forget_before(self, output: int) -> None:
        """`input_power` will not be asked about anything before this."""
        self._amplitudes.forget_before(output)

    def restored(self, samples: Frames) -> Frames:
        """`samples` of the channel at the input's rate, with the first at the same instant."""
        if self.decimation == 1:
            return samples
        half = self._reach // self.decimation
        bank = np.pad(self._taps, (0, self.decimation - 1)).reshape(-1, self.decimation)[::-1]
        rows = sliding_window_view(np.pad(samples.astype(np.complex64), half), len(bank))
        wide: Frames = (rows.copy() @ (bank * np.float32(self.decimation))).ravel()
        return wide
