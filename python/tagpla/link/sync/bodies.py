"""The receiver's last stage, which demodulates whole bursts whose headers are known."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Frames, Values, as_list
from ..frame.header import Header
from ..frame.layout import HEAD_SYMBOLS, HEADER_SYMBOLS, data_of
from ..frame.pulse import RECEIVER_SPS
from .burst import Burst
from .demodulator import Demodulated, demodulate
from .interference import cleaned


class Windows(NamedTuple):
    """A row of samples for each burst, at unit power, with the level that each had."""

    samples: Frames
    levels: Values
    had_glitch: Flags
    positions: Values
    #: What each has been retuned by.
    offsets: Values

    def only(self, rows: Any) -> "Windows":
        return Windows(*(field[rows] for field in self))

    def cleaned(self) -> "Windows":
        """Without tones and impulses."""
        return Windows(*cleaned(self.samples, self.levels), self.positions, self.offsets)


def measurements(result: Demodulated, windows: Windows) -> Iterator[Any]:
    """The fields of each `Burst` that come before `floor`."""
    return zip(
        (windows.positions + RECEIVER_SPS * result.delays).tolist(),
        itertools.repeat(result.symbols.shape[1]),
        (windows.offsets + result.cfo).tolist(),
        result.noise.tolist(),
        (result.amplitudes * windows.levels).tolist(),
    )


class Bodies(NamedTuple):
    """Bursts of one length, cut out of the stream."""

    headers: list[Header]
    windows: Windows
    #: What is left in each window, by its head's estimate.
    cfo: Values
    #: As `demodulate` takes them.
    known: Frames
    #: The noise power a symbol just before each burst.
    floors: Values


class Reading(NamedTuple):
    """The bursts that are read as far as they will be, and those that are yet to be demodulated."""

    bursts: list[Burst]
    bodies: list[Bodies]


def finish_reading(reading: Reading) -> list[Burst]:
    """All the bursts of `reading`, in the order in which they end."""
    bursts = list(reading.bursts)
    with np.errstate(all="ignore"):
        for bodies in reading.bodies:
            bursts += _demodulated(bodies)
    return sorted(bursts, key=lambda burst: burst.end)


def _demodulated(bodies: Bodies) -> Iterator[Burst]:
    windows = bodies.windows
    result = demodulate(windows.samples, bodies.cfo, windows.offsets, bodies.known, HEAD_SYMBOLS)
    columns = (
        measurements(result, windows),
        as_list(bodies.floors),
        bodies.headers,
        data_of(result.symbols)[:, HEADER_SYMBOLS:],
        as_list(windows.had_glitch),
    )
    for values, floor, header, body, had_glitch in zip(*columns, strict=True):
        yield Burst._make((*values, floor, header, body, False, had_glitch))
