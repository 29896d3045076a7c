"""What the UHD and SoapySDR radios share: keeping time, and taming their drivers."""

import contextlib
import ctypes
import math
import os
import sys
import time
from collections.abc import Iterator

from ..errors import Fault, InputError
from .address_fields import take_number

_PATIENCE_S = 3.0
_LONGEST_STEP_S = 0.5
# Room for the device's own FIFO, and for a sample clock that runs slow.
_AIR_MARGIN_S = 0.03
_SLOW_CLOCK = 1.0002
_LAG_WINDOW_S, _LEAST_LOSS_S = 1.0, 0.01
# Two clocks that are 100 ppm apart drift by half a millisecond in this time.
_MAX_RECKONING_S = 5.0
#: At a low rate a driver's buffers hold seconds, in which an overlay's nonce would grow too old.
MAX_QUEUE_S = 0.5


def take_turnaround_s(fields: dict[str, str]) -> float | None:
    return take_number(fields, "turnaround", 0, 2, "s")


def device_arguments(fields: dict[str, str]) -> str:
    return ",".join(f"{name}={value}" if value else name for name, value in fields.items())


@contextlib.contextmanager
def driver_errors(kind: type[Exception], what: str, cure: str = "") -> Iterator[None]:
    """Turn whatever a driver raises into one line of ours."""
    try:
        yield
    except (Fault, InputError):
        raise
    except (RuntimeError, ValueError, LookupError) as error:
        line = f"{what}: {' '.join(str(error).split())}"
        raise kind(f"{line.rstrip('.')}. {cure}" if cure else line) from error


def _flush_c_streams() -> None:
    # Unix has the C library in every process, and Windows wants its name.
    for name in (None, "ucrtbase"):
        with contextlib.suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(name).fflush(None)
            return


@contextlib.contextmanager
def banners_on_stderr() -> Iterator[None]:
    """Some drivers announce themselves on standard output, which is kept for results."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        _flush_c_streams()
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

    @property
    def remaining_s(self) -> float:
        """How long it may be until all that was added has left."""
        return max(self._until - time.monotonic(), 0.0)

    def has_all_left(self) -> bool:
        return time.monotonic() >= self._until


class QueueClock:
    """Notices a transmitter that has run dry where its driver does not, from when it was fed."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._full_since_s = self._dry_at_s = -math.inf

    def had_run_dry(self, count: int, written_at_s: float) -> bool:
        """Note a write of `count` samples. Return whether all before them had left by then."""
        had_run_dry = written_at_s > self._dry_at_s
        if had_run_dry:
            self._full_since_s = self._dry_at_s = written_at_s
        self._dry_at_s += count / self._rate_hz
        return had_run_dry

    @property
    def may_have_drifted(self) -> bool:
        """Whether the queue should be left to empty, which sets this clock by the device's."""
        return self._dry_at_s - self._full_since_s > _MAX_RECKONING_S


class SampleClock:
    """Notices dropped samples where a driver does not: the stream falls behind the clock for good.

    A reader who is merely late catches up, so only the least lag in each second counts.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._samples = rate_hz, 0
        self._least_lag_s = self._lag_before_s = math.inf
        self._due_s = time.monotonic() + _LAG_WINDOW_S

    def has_lost_some(self, count: int) -> bool:
        self._samples, now = self._samples + count, time.monotonic()
        self._least_lag_s = min(self._least_lag_s, now - self._samples / self._rate_hz)
        if now < self._due_s:
            return False
        growth_s = self._least_lag_s - self._lag_before_s
        self._lag_before_s, self._least_lag_s = self._least_lag_s, math.inf
        self._due_s = now + _LAG_WINDOW_S
        return growth_s > _LEAST_LOSS_S
