"""A HackRF or another SoapySDR device.

gr-soapy is not used: its source and sink fight over a half-duplex device, and it drops bursts.
"""

import contextlib
from dataclasses import replace
from functools import partial
from typing import Any

from ..errors import InputError
from .address_fields import parse_fields
from .hardware import banners_on_stderr, device_arguments, driver_errors, take_turnaround_s
from .interface import Radio, RadioOptions
from .live_blocks import BurstSink, ChunkSource
from .oversampling import decimated, interpolator
from .profiles import HACKRF, Profile, Span, profile_of
from .tuning import LOCK_SENSOR, Tuner, check_options, set_rate

try:
    import SoapySDR
except ImportError as error:
    raise InputError(
        "this radio needs SoapySDR's Python module. Install python3-soapysdr"
    ) from error

from . import hackrf, soapy_log
from .soapy_streams import ReceiveStream, TransmitStream

#: How long a half-duplex device may take to change direction.
_SWITCH_S = 0.2
#: That, and time for the peer to notice that its burst has left.
_HALF_DUPLEX_TURNAROUND_S = 0.35


class _FrontEnd:
    def __init__(self, device: Any, direction: int, profile: Profile) -> None:
        if not device.getNumChannels(direction):
            verb = "receive" if direction == SoapySDR.SOAPY_SDR_RX else "transmit"
            raise InputError(f"this radio cannot {verb}. Name another with --radio")
        self._device = device
        self._channel = direction, 0
        self._shows_failures = profile.shows_failed_settings
        self.is_transmitter = direction == SoapySDR.SOAPY_SDR_TX
        # An RTL-SDR, a Pluto and a bladeRF open with an AGC, which bursts send into clipping.
        if not self.is_transmitter and device.hasGainMode(*self._channel):
            device.setGainMode(*self._channel, False)

    def _write(self, setter: Any, *values: Any) -> None:
        """SoapyHackRF only logs that a setting failed, and then reads back what was asked."""
        with contextlib.nullcontext() if self._shows_failures else soapy_log.logged_errors_raised():
            setter(*self._channel, *values)

    def set_rate(self, rate_hz: float) -> None:
        # Not checked against the driver's list: a HackRF takes many rates that it does not list.
        self._write(self._device.setSampleRate, rate_hz)

    def rate(self) -> float:
        return float(self._device.getSampleRate(*self._channel))

    def freq_range(self) -> tuple[float, float]:
        spans = self._device.getFrequencyRange(*self._channel)
        low = min((span.minimum() for span in spans), default=0.0)
        return low, max((span.maximum() for span in spans), default=float("inf"))

    def set_freq(self, freq_hz: float) -> None:
        self._write(self._device.setFrequency, freq_hz)

    def freq(self) -> float:
        return float(self._device.getFrequency(*self._channel))

    def is_unlocked(self) -> bool:
        if self._shows_failures or LOCK_SENSOR not in self._device.listSensors(*self._channel):
            return False
        return self._device.readSensor(*self._channel, LOCK_SENSOR).lower() not in ("true", "1")

    def bandwidth_ranges(self) -> list[Span]:
        return [(s.minimum(), s.maximum()) for s in self._device.getBandwidthRange(*self._channel)]

    def set_bandwidth(self, bandwidth_hz: float) -> float:
        self._device.setBandwidth(*self._channel, bandwidth_hz)
        return float(self._device.getBandwidth(*self._channel))

    def gain_range(self) -> tuple[float, float]:
        span = self._device.getGainRange(*self._channel)
        return span.minimum(), span.maximum()

    def set_gain(self, gain_db: float, stage: str | None = None) -> None:
        self._write(self._device.setGain, *filter(None, [stage]), float(gain_db))

    def gains(self) -> tuple[float, dict[str, float]]:
        read = partial(self._device.getGain, *self._channel)
        return read(), {stage: read(stage) for stage in self._device.listGains(*self._channel)}

    def antennas(self) -> list[str]:
        return list(self._device.listAntennas(*self._channel))

    def set_antenna(self, name: str) -> None:
        self._device.setAntenna(*self._channel, name)

    def antenna(self) -> str:
        return str(self._device.getAntenna(*self._channel))


class SoapyRadio(Radio):
    """The one owner of a device. Its source and its sink share it."""

    def __init__(self, text: str, options: RadioOptions, receive: bool, transmit: bool) -> None:
        fields = parse_fields(text.split(","))
        turnaround_s = take_turnaround_s(fields)
        # Left to itself SoapySDR takes any device that it finds, even on the network.
        driver = fields.get("driver")
        if not driver:
            raise InputError("--radio soapy: needs a driver's name, as in soapy:driver=lime")
        check_options("hackrf" if driver == "hackrf" else "soapy:", options)
        soapy_log.set_level()
        self._device: Any = None
        self._receiver: ReceiveStream | None = None
        self._transmitter: TransmitStream | None = None
        failure = f"cannot open the {driver} radio; check its cable and its SoapySDR module"
        try:
            with banners_on_stderr(), driver_errors(InputError, failure):
                self._device = SoapySDR.Device(device_arguments(fields))
                self._set_up(driver, options, receive, transmit, turnaround_s)
        except BaseException:
            self.close()
            raise

    def _set_up(
        self,
        driver: str,
        options: RadioOptions,
        receive: bool,
        transmit: bool,
        turnaround_s: float | None,
    ) -> None:
        device = self._device
        wanted = {SoapySDR.SOAPY_SDR_RX: receive, SoapySDR.SOAPY_SDR_TX: transmit}
        profile, factor = profile_of(device.getDriverKey(), device.getHardwareKey()), 1
        front_ends = [_FrontEnd(device, each, profile) for each in wanted if wanted[each]]
        if profile is HACKRF and receive and transmit:
            hackrf.check_can_take_turns(driver)
        if options.may_oversample and options.rate_hz and profile is HACKRF:
            factor = round(profile.rate_hz / options.rate_hz)
            options = replace(options, rate_hz=factor * options.rate_hz)
        rate_hz = set_rate(front_ends, profile, options)
        tuner = self._tuner = Tuner(front_ends, profile, options, rate_hz)
        tunings = tuner.tunings
        self.rate_hz, self.settings = rate_hz / factor, tuple(t.summary for t in tunings)
        self.freq_hz, self.bandwidth_hz = tunings[0][:2]
        if receive:
            prepare = partial(tuner.prepare, front_ends[0])
            self._receiver = ReceiveStream(device, rate_hz, prepare, self.losses, profile)
            self._source = ChunkSource(decimated(self._receiver.read, factor))
        if transmit:
            is_half_duplex = not device.getFullDuplex(SoapySDR.SOAPY_SDR_TX, 0)
            takes_turns = is_half_duplex and receive
            if turnaround_s is None:
                turnaround_s = _HALF_DUPLEX_TURNAROUND_S if takes_turns else 0.0
            prepare = partial(tuner.prepare, front_ends[-1])
            self._transmitter = TransmitStream(
                device, rate_hz, prepare, self.losses, turnaround_s, self._receiver
            )
            self._sink = self._bursts = BurstSink(self._transmitter, prepare=interpolator(factor))
            self.turnaround_s = self._transmitter.delay_s + (_SWITCH_S if takes_turns else 0.0)

    def close(self) -> None:
        for stream in (self._transmitter, self._receiver):
            if stream is not None:
                stream.close()
        device, self._device, self._tuner = self._device, None, None
        if device is not None:
            device.close()
