"""What Alice's and Bob's flowgraphs need from a radio, whatever its kind."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

DEFAULT_RATE_HZ = 2e6


@dataclass(frozen=True)
class RadioOptions:
    """What the user asked of the radio. `None` means that the flag was not given."""

    rate_hz: float | None = None
    freq_hz: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    sample_format: str | None = None
    symbol_rate_hz: float = 500e3


class Radio(ABC):
    """A source and a sink of complex samples, full scale at 1.0.

    Bursts reach the sink back to back, with no samples for the silence between them. Each has
    `tx_sob` and `packet_len` tags on its first sample and `tx_eob` on its last.
    """

    #: The rate that the device or file really has, which may differ from the one asked for.
    rate_hz: float
    #: The centre frequency, where it is known.
    freq_hz: float | None = None
    #: Whether samples happen now, so that replay state and time limits apply.
    is_live: bool = True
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
