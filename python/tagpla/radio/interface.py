"""What Alice's and Bob's flowgraphs need from a radio, whatever its kind."""

import contextlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ..params import DEFAULT_SEARCH_HZ, DEFAULT_SYMBOL_RATE_HZ
from ..recordings import Recording


@dataclass(frozen=True)
class RadioOptions:
    """What the user asked of the radio. `None` means that the flag was not given."""

    rate_hz: float | None = None
    freq_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    sample_format: str | None = None
    symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ
    #: Where the signal lies in a recording, from its centre.
    offset_hz: float | None = None
    #: Each beats `gain_db` in its own direction.
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    amplifier: bool = False
    bandwidth_hz: float | None = None
    #: Whether a device that is better at a multiple of `rate_hz` may run there, and be resampled.
    may_oversample: bool = False
    #: The default analog filter leaves room for this carrier offset.
    search_hz: float = DEFAULT_SEARCH_HZ
    #: Surrounds each setting of a running device, so that a block can reword what names a flag.
    wording: Callable[[], contextlib.AbstractContextManager[None]] = contextlib.nullcontext


OVERFLOW, UNDERFLOW = "overflow", "underflow"


class Losses:
    """Overflows, in which received samples were dropped; and underflows, which tore a burst."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        #: The samples that the source has given. A loss is placed after the last of them.
        self.received = 0
        self._subscribers: list[Callable[[str, int], None]] = []

    def subscribe(self, callback: Callable[[str, int], None]) -> None:
        self._subscribers.append(callback)

    def add(self, kind: str, sample: int | None = None) -> None:
        self.counts[kind] += 1
        for callback in self._subscribers:
            callback(kind, self.received if sample is None else sample)


class Radio(ABC):
    """A source and a sink of complex samples, full scale at 1.0.

    Each burst brings its own short silence, and no samples flow between bursts. Each has
    `tx_sob` and `packet_len` tags on its first sample and `tx_eob` on its last.
    """

    #: The rate that the device or file really has, which may differ from the one asked for.
    rate_hz: float
    #: The centre frequency, where it is known.
    freq_hz: float | None = None
    #: The files that it reads or writes, if it is a recording.
    paths: tuple[Path, ...] = ()
    #: What it plays, if it is a recording.
    recording: Recording | None = None
    #: Whether it plays that recording at an offset from its centre.
    is_retuned = False
    #: The most that the radio adds to one burst's way to the peer, beyond the burst's own length.
    #: A challenge and its response take two such turns.
    turnaround_s: float = 0.0
    #: The analog filter of its receiver, where that is known.
    bandwidth_hz: float | None = None
    #: What a device says that it is set to, in one line for each direction.
    settings: tuple[str, ...] = ()
    #: Made as the radio opens. A direction that was not asked for has none.
    _source: Any = None
    _sink: Any = None
    #: Only hardware has one, and only while it is open.
    _tuner: Any = None
    #: The `BurstSink` of hardware that transmits.
    _bursts: Any = None

    def source(self) -> Any:
        """The block whose one output gives the received samples."""
        return self._source

    def sink(self) -> Any:
        """The block whose one input takes bursts. When that input ends, they have all left."""
        return self._sink

    def retune(self, **changes: float | None) -> None:
        """Change `freq_hz`, or any of the gains. A file or a socket has nothing to tune.

        Queued bursts leave first. If the change does not take, no more are sent.
        """
        if self._tuner is not None:
            with self._bursts.silenced() if self._bursts else contextlib.nullcontext():
                self._tuner.retune(**changes)

    @cached_property
    def losses(self) -> Losses:
        return Losses()

    @abstractmethod
    def close(self) -> None:
        """Stop transmitting and let go of the device. Safe to call twice."""
