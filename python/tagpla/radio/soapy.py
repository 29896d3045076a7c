"""A HackRF or another SoapySDR device.

gr-soapy is not used: its source and sink fight over a half-duplex device, and it drops bursts.
"""

import os
from typing import Any

from ..errors import InputError
from .address_fields import parse_fields
from .hardware import (
    banners_on_stderr,
    check_options,
    device_arguments,
    driver_errors,
    take_turnaround_s,
    tune,
)
from .interface import RadioOptions
from .live_blocks import BurstSink, ChunkSource, LiveRadio

try:
    import SoapySDR
except ImportError as error:
    raise InputError(
        "this radio needs SoapySDR's Python module. Install python3-soapysdr"
    ) from error

from .soapy_streams import Listener, Talker

#: How long a half-duplex device may take to change direction.
_SWITCH_S = 0.2
#: That, and time for the peer to notice that its burst has left.
_HALF_DUPLEX_TURNAROUND_S = 0.35


class _FrontEnd:
    def __init__(self, device: Any, direction: int) -> None:
        if not device.getNumChannels(direction):
            verb = "receive" if direction == SoapySDR.SOAPY_SDR_RX else "transmit"
            raise InputError(f"this radio cannot {verb}. Name another with --radio")
        self._device = device
        self._channel = direction, 0

    def set_rate(self, rate_hz: float) -> float:
        # Not checked against the driver's list: a HackRF takes many rates that it does not list.
        self._device.setSampleRate(*self._channel, rate_hz)
        return float(self._device.getSampleRate(*self._channel))

    def freq_range(self) -> tuple[float, float]:
        spans = self._device.getFrequencyRange(*self._channel)
        low = min((span.minimum() for span in spans), default=0.0)
        return low, max((span.maximum() for span in spans), default=float("inf"))

    def set_freq(self, freq_hz: float) -> float:
        self._device.setFrequency(*self._channel, freq_hz)
        return float(self._device.getFrequency(*self._channel))

    def gain_range(self) -> tuple[float, float]:
        span = self._device.getGainRange(*self._channel)
        return span.minimum(), span.maximum()

    def set_gain(self, gain_db: float) -> None:
        self._device.setGain(*self._channel, gain_db)

    def antennas(self) -> list[str]:
        return list(self._device.listAntennas(*self._channel))

    def set_antenna(self, name: str) -> None:
        self._device.setAntenna(*self._channel, name)


class SoapyRadio(LiveRadio):
    """The one owner of a device. Its source and its sink share it."""

    def __init__(self, text: str, options: RadioOptions, receive: bool, transmit: bool) -> None:
        fields = parse_fields(text.split(","))
        turnaround_s = take_turnaround_s(fields)
        # Left to itself SoapySDR takes any device that it finds, even on the network.
        driver = fields.get("driver")
        if not driver:
            raise InputError("--radio soapy: needs a driver's name, as in soapy:driver=lime")
        check_options("hackrf" if driver == "hackrf" else "soapy:", options)
        if "SOAPY_SDR_LOG_LEVEL" not in os.environ:
            SoapySDR.setLogLevel(SoapySDR.SOAPY_SDR_WARNING)
        self._device: Any = None
        self._listener: Listener | None = None
        self._talker: Talker | None = None
        failure = f"cannot open the {driver} radio; check its cable and its SoapySDR module"
        try:
            with banners_on_stderr(), driver_errors(InputError, failure):
                self._device = SoapySDR.Device(device_arguments(fields))
                self._set_up(options, receive, transmit, turnaround_s)
        except BaseException:
            self.close()
            raise

    def _set_up(
        self, options: RadioOptions, receive: bool, transmit: bool, turnaround_s: float | None
    ) -> None:
        device = self._device
        wanted = {SoapySDR.SOAPY_SDR_RX: receive, SoapySDR.SOAPY_SDR_TX: transmit}
        front_ends = [_FrontEnd(device, direction) for direction in wanted if wanted[direction]]
        self.rate_hz, self.freq_hz = tune(front_ends, options)
        if receive:
            self._listener = Listener(device, self.rate_hz, options.gain_db)
            self._source = ChunkSource(self._listener.read)
        if transmit:
            is_half_duplex = not device.getFullDuplex(SoapySDR.SOAPY_SDR_TX, 0)
            takes_turns = is_half_duplex and receive
            if turnaround_s is None:
                turnaround_s = _HALF_DUPLEX_TURNAROUND_S if takes_turns else 0.0
            self._talker = Talker(
                device, self.rate_hz, options.gain_db, turnaround_s, is_half_duplex, self._listener
            )
            self._sink = BurstSink(self._talker)
            self.turnaround_s = self._talker.delay_s + (_SWITCH_S if takes_turns else 0.0)

    @property
    def overflows(self) -> int:
        return self._listener.overflows if self._listener else 0

    def close(self) -> None:
        for stream in (self._talker, self._listener):
            if stream is not None:
                stream.close()
        device, self._device = self._device, None
        if device is not None:
            device.close()
