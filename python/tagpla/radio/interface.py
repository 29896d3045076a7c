"""What Alice's and Bob's flowgraphs need from a radio, whatever its kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..params import DEFAULT_SYMBOL_RATE_HZ


@dataclass(frozen=True)
class RadioOptions:
    """What the user asked of the radio. `None` means that the flag was not given."""

    rate_hz: float | None = None
    freq_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    sample_format: str | None = None
    symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ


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
    #: The most that the radio adds to one burst's way to the peer, beyond the burst's own length.
    #: A challenge and its response take two such turns.
    turnaround_s: float = 0.0

    @abstractmethod
    def source(self) -> Any:
        """The block whose one output gives the received samples."""

    @abstractmethod
    def sink(self) -> Any:
        """The block whose one input takes bursts. When that input ends, they have all left."""

    @property
    def overflows(self) -> int:
        """How many times received samples were dropped."""
        return 0

    @abstractmethod
    def close(self) -> None:
        """Stop transmitting and let go of the device. Safe to call twice."""
