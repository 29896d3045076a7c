"""What the UHD and SoapySDR radios share: tuning, keeping time, and taming their drivers."""

import contextlib
import ctypes
import logging
import math
import os
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Protocol

from ..checks import check_number
from ..errors import Fault, InputError
from .address_fields import requested_rate_hz, take_number, warn_unused
from .interface import RadioOptions

_log = logging.getLogger(__name__)

_PATIENCE_S = 3.0
_LONGEST_STEP_S = 0.5
# Room for the device's own FIFO, and for a sample clock that runs slow.
_AIR_MARGIN_S = 0.03
_SLOW_CLOCK = 1.0002


class FrontEnd(Protocol):
    """One direction of a device. Setters that return a value return what the device chose."""

    def set_rate(self, rate_hz: float) -> float: ...
    def freq_range(self) -> tuple[float, float]: ...
    def set_freq(self, freq_hz: float) -> float: ...
    def gain_range(self) -> tuple[float, float]: ...
    def set_gain(self, gain_db: float) -> None: ...
    def antennas(self) -> Sequence[str]: ...
    def set_antenna(self, name: str) -> None: ...


def check_options(kind: str, options: RadioOptions) -> None:
    """Refuse what can be refused before any device is touched."""
    if options.freq_hz is None:
        raise InputError(f"--radio {kind} needs a frequency that you may use. Give --freq HZ")
    check_number("--freq", options.freq_hz, 0, 1e12, "Hz")
    requested_rate_hz(options)
    warn_unused(kind, format=options.sample_format)


def take_turnaround_s(fields: dict[str, str]) -> float | None:
    return take_number(fields, "turnaround", 0, 2, "s")


def device_arguments(fields: dict[str, str]) -> str:
    return ",".join(f"{name}={value}" if value else name for name, value in fields.items())


def tune(front_ends: Sequence[FrontEnd], options: RadioOptions) -> tuple[float, float]:
    """Apply the options to each direction; return the rate and frequency that the device has."""
    asked_hz = requested_rate_hz(options)
    with driver_errors(InputError, f"the radio refused --rate {asked_hz:.10g}"):
        rates_hz = [front_end.set_rate(asked_hz) for front_end in front_ends]
    if not (min(rates_hz) > 0 and math.isclose(min(rates_hz), max(rates_hz), rel_tol=1e-6)):
        offered = " and ".join(f"{rate_hz:.10g}" for rate_hz in rates_hz)
        raise InputError(f"the radio offers {offered} S/s for --rate {asked_hz:.10g}. Try another")
    if not math.isclose(rates_hz[0], asked_hz, rel_tol=1e-6):
        _log.warning("the radio runs at %.10g S/s, not the %.10g asked for", rates_hz[0], asked_hz)
    # Drivers clip a setting that is out of range, and would transmit on the wrong frequency.
    for front_end in front_ends:
        freq_hz = front_end.set_freq(
            check_number("--freq", options.freq_hz, *front_end.freq_range(), "Hz")
        )
        if options.gain_db is not None:
            gain_db = check_number("--gain", options.gain_db, *front_end.gain_range(), "dB")
            front_end.set_gain(gain_db)
    if options.antenna is not None:
        _choose_antenna(front_ends, options.antenna)
    return rates_hz[0], freq_hz


def _choose_antenna(front_ends: Sequence[FrontEnd], name: str) -> None:
    """A port such as a USRP's RX2 serves one direction. The other keeps its default."""
    names = sorted({each for front_end in front_ends for each in front_end.antennas()})
    if name not in names:
        raise InputError(f"--antenna must be one of {', '.join(names)}, not {name!r}")
    for front_end in front_ends:
        if name in front_end.antennas():
            front_end.set_antenna(name)


@contextlib.contextmanager
def driver_errors(kind: type[Exception], what: str) -> Iterator[None]:
    """Turn whatever a driver raises into one line of ours."""
    try:
        yield
    except (Fault, InputError):
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        raise kind(f"{what}: {' '.join(str(error).split())}") from error


@contextlib.contextmanager
def banners_on_stderr() -> Iterator[None]:
    """Some drivers announce themselves on standard output, which is kept for results."""
    flush_c_streams = ctypes.CDLL(None).fflush
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        flush_c_streams(None)
        os.dup2(stdout, 1)
        os.close(stdout)


class Watchdog:
    """Notices a device that has gone. Drivers report that as one timeout after another."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        self.feed()

    def feed(self) -> None:
        self._waited_s = 0.0
        self._looked_at = time.monotonic()

    def is_overdue(self) -> bool:
        # A long step means that this process was held up, which says nothing of the device.
        now = time.monotonic()
        self._waited_s += min(now - self._looked_at, _LONGEST_STEP_S)
        self._looked_at = now
        return self._waited_s > _PATIENCE_S

    def check(self) -> None:
        if self.is_overdue():
            raise Fault(
                f"the radio has not been {self._activity} for {_PATIENCE_S:g} s. "
                "Check its cable and power"
            )


class AirClock:
    """Bounds when samples that a driver has taken are on the air, which few drivers report.

    `in_flight` is how many samples an idle device may send ahead of new ones.
    """

    def __init__(self, rate_hz: float, in_flight: int = 0) -> None:
        self._sample_s = _SLOW_CLOCK / rate_hz
        self._delay_s = in_flight * self._sample_s + _AIR_MARGIN_S
        self._until = 0.0

    def add(self, count: int) -> None:
        self._until = max(self._until, time.monotonic() + self._delay_s) + count * self._sample_s

    def has_all_left(self) -> bool:
        return time.monotonic() >= self._until
