"""The two streams of one SoapySDR device, and how they take turns when only one can run."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import SoapySDR
from numpy.typing import NDArray

from ..errors import Fault
from .hackrf import StaleBuffers
from .hardware import MAX_QUEUE_S, AirClock, QueueClock, SampleClock, Watchdog, driver_errors
from .interface import OVERFLOW, UNDERFLOW, Losses
from .live_blocks import BATCH_S, NO_SAMPLES, POLL_S, WAIT_S, Samples, Sender, padded
from .profiles import HACKRF, Profile
from .read_back import activity

# A read must end soon, since a half-duplex transmitter waits for it.
_TIMEOUT_US = 10_000
#: libhackrf keeps this many transfers queued. They go out first, and a stop cancels them.
#: Before release 2022.09.1 they hold whatever they last carried, in either direction.
_IN_FLIGHT_BUFFERS = 4
#: This many carry silence as the transmitter starts, since HackRF users report that they are lost.
_LOST_BUFFERS = 4
_FULL_SCALE_8_BITS = 127
# Bursts share buffers, in batches this long, so that little of the air time is padding.
_BATCH_BUFFERS = 8
# For a driver that states no buffer size, as SoapyPlutoSDR 0.2.0 does for transmitting.
_USUAL_BUFFER_SAMPLES = 4096
_DROPPED = (SoapySDR.SOAPY_SDR_OVERFLOW, SoapySDR.SOAPY_SDR_CORRUPTION)
_NOT_YET = (0, SoapySDR.SOAPY_SDR_TIMEOUT, SoapySDR.SOAPY_SDR_UNDERFLOW)


class _Stream:
    """One direction. It is set up anew for each turn, which empties the driver's buffers."""

    def __init__(
        self,
        device: Any,
        direction: int,
        prepare: Callable[[], None],
        arguments: Mapping[str, str],
        sample_format: str,
    ) -> None:
        self.is_closed = False
        self._device, self._prepare = device, prepare
        verb = activity(is_transmitter=direction == SoapySDR.SOAPY_SDR_TX)
        self._failure = f"the radio failed while {verb}"
        self._watchdog = Watchdog(verb)
        self._lock = threading.RLock()
        self._set_up = partial(device.setupStream, direction, sample_format, [0], dict(arguments))
        self._handle = self._set_up()
        self._buffer_samples: int = device.getStreamMTU(self._handle) or _USUAL_BUFFER_SAMPLES
        self._is_active = False

    def _activate(self) -> None:
        if self._is_active:
            return
        if self._handle is None:
            self._handle = self._set_up()
        # A HackRF has one amplifier switch for both directions.
        self._prepare()
        self._is_active = True
        self._checked(self._device.activateStream(self._handle))
        # SoapyHackRF 0.3.4 switches the amplifier on only while it streams, and starting a stream
        # can undo any setting. So the gain is written and checked again.
        self._prepare()
        self._watchdog.feed()

    def _checked(self, status: int) -> int:
        """The number of samples that a call moved."""
        if status > 0:
            self._watchdog.feed()
        elif status not in _NOT_YET:
            error = SoapySDR.errToStr(status)
            raise Fault(f"{self._failure}: {error}. Check its cable and power")
        return max(status, 0)

    def _release(self) -> None:
        with self._lock:
            handle, self._handle = self._handle, None
            was_active, self._is_active = self._is_active, False
            # A device that has gone may refuse either step, and there is no more to be done.
            if was_active and handle is not None:
                with contextlib.suppress(RuntimeError):
                    self._device.deactivateStream(handle)
            if handle is not None:
                with contextlib.suppress(RuntimeError):
                    self._device.closeStream(handle)

    def close(self) -> None:
        self.is_closed = True
        self._release()


class ReceiveStream(_Stream):
    def __init__(
        self,
        device: Any,
        rate_hz: float,
        prepare: Callable[[], None],
        losses: Losses,
        profile: Profile,
    ) -> None:
        self._stale = StaleBuffers() if profile is HACKRF else None
        # SoapyHackRF can lose a buffer while it converts another to floats, so we convert instead.
        form = SoapySDR.SOAPY_SDR_CS8 if self._stale else SoapySDR.SOAPY_SDR_CF32
        super().__init__(device, SoapySDR.SOAPY_SDR_RX, prepare, profile.stream_arguments, form)
        self._losses = losses
        self._clock = None if profile.reports_overflows else SampleClock(rate_hz)
        self._buffers_per_read = math.ceil(BATCH_S * rate_hz / self._buffer_samples)
        self._has_turn = threading.Event()
        self._has_turn.set()

    def pause(self) -> None:
        self._has_turn.clear()
        self._release()

    def resume(self) -> None:
        self._has_turn.set()

    def read(self) -> Samples | None:
        if self.is_closed:
            return None
        if not self._has_turn.wait(WAIT_S):
            return NO_SAMPLES
        with self._lock, driver_errors(Fault, self._failure):
            if self.is_closed or not self._has_turn.is_set():
                return NO_SAMPLES
            self._activate()
            samples = np.empty(self._buffers_per_read * self._buffer_samples, np.complex64)
            filled = 0
            while filled < len(samples) and (count := self._read_into(samples[filled:])):
                filled += count
            self._watchdog.check()
            return samples[:filled]

    def _read_into(self, space: Samples) -> int:
        status = self._read_8_bits(space, self._stale) if self._stale else self._read(space)
        if status in _DROPPED:
            self._losses.add(OVERFLOW)
            self._watchdog.feed()
            return 0
        count = self._checked(status)
        self._losses.received += count
        if count and self._clock and self._clock.has_lost_some(count):
            self._losses.add(OVERFLOW)
        return count

    def _read(self, space: NDArray[Any]) -> int:
        result = self._device.readStream(self._handle, [space], len(space), timeoutUs=_TIMEOUT_US)
        return int(result.ret)

    def _read_8_bits(self, space: Samples, stale: StaleBuffers) -> int:
        pairs = np.empty((min(len(space), self._buffer_samples), 2), np.int8)
        status = self._read(pairs)
        if status == self._buffer_samples and stale.is_stale(pairs.ravel()):
            return int(SoapySDR.SOAPY_SDR_OVERFLOW)
        if status > 0:
            scale = np.float32(1 / _FULL_SCALE_8_BITS)
            np.multiply(pairs[:status].ravel(), scale, out=space[:status].view(np.float32))
        return status


class TransmitStream(_Stream, Sender):
    """Writes bursts as whole buffers, since a driver may keep a part-filled one for ever.

    A half-duplex device transmits only until they have left, and `receiver` waits meanwhile.
    Nothing goes on the air within `turnaround_s` of being loaded.
    """

    def __init__(
        self,
        device: Any,
        rate_hz: float,
        prepare: Callable[[], None],
        losses: Losses,
        turnaround_s: float,
        receiver: ReceiveStream | None,
    ) -> None:
        super().__init__(device, SoapySDR.SOAPY_SDR_TX, prepare, {}, SoapySDR.SOAPY_SDR_CF32)
        self._is_half_duplex = is_half_duplex = not device.getFullDuplex(SoapySDR.SOAPY_SDR_TX, 0)
        self._losses = losses
        self._rival = receiver if is_half_duplex else None
        in_flight = _IN_FLIGHT_BUFFERS * self._buffer_samples
        self._air = AirClock(rate_hz, in_flight)
        self._lead_in = max(round(turnaround_s * rate_hz) - in_flight * is_half_duplex, 0)
        self._first_lead_in = max(self._lead_in, _LOST_BUFFERS * self._buffer_samples)
        #: One more buffer is for padding, and one for the peer's driver to fill.
        self.delay_s = (in_flight + self._first_lead_in + 2 * self._buffer_samples) / rate_hz
        self._batch: list[Samples] = []
        self._batch_samples = 0
        self._unsent = NO_SAMPLES
        #: The parts of `_unsent`, counted from its end, in which a gap may tear a burst.
        self._fragile: list[range] = []
        reports_underflows = self._status() != SoapySDR.SOAPY_SDR_NOT_SUPPORTED
        self._queue = None if reports_underflows else QueueClock(rate_hz)

    def load(self, burst: Samples) -> None:
        self._batch.append(burst)
        self._batch_samples += len(burst)
        if self._batch_samples >= _BATCH_BUFFERS * self._buffer_samples:
            self._seal_batch()

    def _seal_batch(self) -> None:
        """No burst straddles two batches, so a late batch leaves a gap only between bursts."""
        batch, self._batch, self._batch_samples = self._batch, [], 0
        parts = np.concatenate(batch).view(np.float32)
        # An 8-bit driver scales without clipping, so a sample above 1 would change sign.
        samples = np.clip(np.nan_to_num(parts), -1, 1).view(np.complex64)
        # Padding goes in front, so that the device is free as soon as the last burst has left.
        before = self._lead_in if self._is_active else self._first_lead_in
        before += -(before + len(samples)) % self._buffer_samples
        after = 0 if self._is_half_duplex else self._buffer_samples
        self._unsent = padded(samples, before, after)
        # A driver's own report may come late, so it counts anywhere in the batch.
        self._fragile = _insides(batch if self._queue else [samples], after)

    def advance(self) -> bool:
        if len(self._unsent):
            self._send()
        if len(self._unsent):
            return False
        # This is between batches, where a gap does no harm.
        must_empty = self._queue is not None and self._queue.may_have_drifted
        if self._air.remaining_s > (0 if must_empty else MAX_QUEUE_S):
            time.sleep(POLL_S)
            return False
        return True

    def _send(self) -> None:
        with self._lock, driver_errors(Fault, self._failure):
            if self.is_closed:
                return
            if self._rival is not None and not self._is_active:
                self._rival.pause()
            self._activate()
            # Keep at it: a busy flowgraph may be slow to call again.
            deadline = time.monotonic() + WAIT_S
            while len(self._unsent) and self._write() and time.monotonic() < deadline:
                pass
            self._watchdog.check()

    def _write(self) -> int:
        # The last buffer goes alone, so that no part-taken write carries the end of the burst.
        is_last = len(self._unsent) <= self._buffer_samples
        part = self._unsent if is_last else self._unsent[: -self._buffer_samples]
        flags = SoapySDR.SOAPY_SDR_END_BURST if is_last else 0
        written_at_s = time.monotonic()
        result = self._device.writeStream(self._handle, [part], len(part), flags, 0, _TIMEOUT_US)
        count = self._checked(result.ret)
        # A HackRF also reports each buffer that it sends empty before and between our batches.
        if count and self._had_run_dry(count, written_at_s) and self._is_inside_a_burst():
            self._losses.add(UNDERFLOW)
        self._unsent = self._unsent[count:]
        self._air.add(count)
        return count

    def _is_inside_a_burst(self) -> bool:
        return any(len(self._unsent) in part for part in self._fragile)

    def _had_run_dry(self, count: int, written_at_s: float) -> bool:
        if self._queue is not None:
            return self._queue.had_run_dry(count, written_at_s)
        return bool(self._status() == SoapySDR.SOAPY_SDR_UNDERFLOW)

    def _status(self) -> int:
        return int(self._device.readStreamStatus(self._handle, timeoutUs=0).ret)

    def drain(self) -> bool:
        if self._batch:
            self._seal_batch()
            return False
        if not self._air.has_all_left():
            time.sleep(POLL_S)
            return False
        if self._is_half_duplex:
            self.halt()
        return True

    def halt(self) -> None:
        self._release()
        if self._rival is not None:
            self._rival.resume()


def _insides(bursts: list[Samples], after: int) -> list[range]:
    """The span of each burst in which a gap would tear it, in samples from the end of the batch.

    The silence at either end of a burst is left out. `after` samples of padding end the batch.
    """
    insides = []
    for burst in reversed(bursts):
        is_sound = burst != 0
        if is_sound.any():
            leading, trailing = int(is_sound.argmax()), int(is_sound[::-1].argmax())
            insides.append(range(after + trailing + 1, after + len(burst) - leading))
        after += len(burst)
    return insides
