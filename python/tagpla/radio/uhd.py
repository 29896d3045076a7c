"""A USRP, through gr-uhd."""

import contextlib
import math
import os
import re
import time
from typing import Any

import pmt
from gnuradio import gr

from ..blocks.common.base import SAMPLE, Buffers, GeneralBlock, SyncBlock
from ..blocks.link.burst_writer import LENGTH_TAG
from ..errors import InputError
from .address_fields import parse_fields
from .hardware import (
    MAX_QUEUE_S,
    AirClock,
    Watchdog,
    banners_on_stderr,
    device_arguments,
    driver_errors,
    take_turnaround_s,
)
from .interface import OVERFLOW, UNDERFLOW, Losses, Radio, RadioOptions
from .live_blocks import BATCH_S, POLL_S, WAIT_S, Relay, Samples, source_of
from .profiles import USB_USRP_ARGUMENTS, Span, profile_of
from .tuning import LOCK_SENSOR, Tuner, check_options, set_rate

# Longer than any burst, so that the sink never waits for Python in the middle of one.
_BUFFER_S = 0.15
_NETWORK_FIELDS = re.compile(r"\b((mgmt_)?addr\d*|resource)=|\btype=(usrp2|[enx]\d)")
_EVENTS = "async_msgs"
_listeners: list[SyncBlock] = []


def _load_driver() -> Any:
    # UHD reads this as it loads.
    os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
    try:
        from gnuradio import uhd
    except ImportError as error:
        raise InputError("--radio uhd: needs gr-uhd. Install a GNU Radio that has it") from error
    return uhd


def _model_of(usrp: Any) -> str:
    # UHD raises an error for a device that has no serial number, as one behind SoapyUHD may not.
    with contextlib.suppress(RuntimeError, LookupError):
        return str(usrp.get_usrp_info(0)["mboard_id"])
    return "USRP"


def _is_behind_soapy(usrp: Any, is_transmitter: bool) -> bool:
    """Whether SoapyUHD presents another maker's device as a USRP, or that cannot be ruled out."""
    name = "tx_subdev_name" if is_transmitter else "rx_subdev_name"
    with contextlib.suppress(RuntimeError, LookupError):
        return str(usrp.get_usrp_info(0)[name]) == "SoapyRF"
    return True


class _FrontEnd:
    def __init__(self, block: Any, is_transmitter: bool) -> None:
        self._block, self.is_transmitter = block, is_transmitter

    def set_rate(self, rate_hz: float) -> None:
        self._block.set_samp_rate(rate_hz)

    def rate(self) -> float:
        return float(self._block.get_samp_rate())

    def freq_range(self) -> tuple[float, float]:
        span = self._block.get_freq_range(0)
        return span.start(), span.stop()

    def set_freq(self, freq_hz: float) -> None:
        uhd = _load_driver()
        request = uhd.tune_request_t(freq_hz)
        # UHD makes up the oscillator's error in a digital mixer. SoapyUHD only pretends to have
        # one, and so any frequency would read back as the right one.
        if _is_behind_soapy(self._block, self.is_transmitter):
            request.dsp_freq_policy = request.POLICY_NONE
        self._block.set_center_freq(request, 0)

    def freq(self) -> float:
        return float(self._block.get_center_freq(0))

    def is_unlocked(self) -> bool:
        has_sensor = LOCK_SENSOR in self._block.get_sensor_names(0)
        return has_sensor and not self._block.get_sensor(LOCK_SENSOR, 0).to_bool()

    def bandwidth_ranges(self) -> list[Span]:
        # A device with no filter to set has an empty range, whose ends raise an error.
        with contextlib.suppress(RuntimeError, ValueError):
            span = self._block.get_bandwidth_range(0)
            return [(span.start(), span.stop())]
        return []

    def set_bandwidth(self, bandwidth_hz: float) -> float:
        self._block.set_bandwidth(bandwidth_hz, 0)
        return float(self._block.get_bandwidth(0))

    def gain_range(self) -> tuple[float, float]:
        span = self._block.get_gain_range(0)
        return span.start(), span.stop()

    def set_gain(self, gain_db: float, stage: str | None = None) -> None:
        self._block.set_gain(gain_db, *filter(None, [stage]), 0)

    def gains(self) -> tuple[float, dict[str, float]]:
        stages = {stage: self._block.get_gain(stage, 0) for stage in self._block.get_gain_names(0)}
        return self._block.get_gain(0), stages

    def antennas(self) -> list[str]:
        return list(self._block.get_antennas(0))

    def set_antenna(self, name: str) -> None:
        self._block.set_antenna(name, 0)

    def antenna(self) -> str:
        return str(self._block.get_antenna(0))


class ReceiveMonitor(GeneralBlock):
    """Passes on what gr-uhd receives. It counts overflows, and fails if the stream dries up."""

    def __init__(self, losses: Losses) -> None:
        super().__init__([SAMPLE], [SAMPLE])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._losses = losses
        self._watchdog = Watchdog("receiving")
        self._time_key = pmt.intern("rx_time")

    def forecast(self, output_count: int, input_count: int) -> list[int]:
        # GNU Radio asks a starved block this several times a second. Needing nothing gets it run.
        return [0 if self._watchdog.is_overdue() else 1]

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        if not count:
            self._watchdog.check()
            return 0
        self._watchdog.feed()
        # gr-uhd stamps the first sample, and the first after each gap.
        for stamp in self.get_tags_in_window(0, 0, count, self._time_key):
            if stamp.offset:
                place = self._losses.received + stamp.offset - self.nitems_read(0)
                self._losses.add(OVERFLOW, place)
        self._losses.received += count
        outputs[0][:count] = inputs[0][:count]
        self.consume_each(count)
        return count


class _UnderflowCounter(SyncBlock):
    def __init__(self, losses: Losses) -> None:
        super().__init__([], [])
        self._losses = losses
        self.add_message_input(_EVENTS, self.on_event)

    def on_event(self, message: Any) -> None:
        # Samples that the link to the device loses are a "seq_error".
        if re.search("underflow|seq_error", pmt.write_string(message)):
            self._losses.add(UNDERFLOW)

    def on_stop(self) -> None:
        self.handle_waiting_messages()


class _UsrpRelay(Relay):
    """Follows gr-uhd's sink, which neither waits for its last burst nor reports a dead device."""

    def __init__(self, usrp: Any, rate_hz: float, lead_in: int) -> None:
        super().__init__(lead_in, 0)
        self._usrp = usrp
        self._rate_hz, self._lead_in = rate_hz, lead_in
        self._air = AirClock(rate_hz)
        self._watchdog = Watchdog("transmitting")
        self._given = self._taken = 0

    def resume(self) -> None:
        """Each start empties GNU Radio's buffers and sets its counts to zero."""
        super().resume()
        self._given = self._taken = 0
        self._watchdog.feed()

    def load(self, burst: Samples) -> None:
        super().load(burst)
        self._given += self._lead_in + len(burst)

    def advance(self) -> bool:
        taken = self._usrp.nitems_read(0)
        if taken > self._taken:
            self._air.add(taken - self._taken)
            self._taken = taken
            self._watchdog.feed()
        elif taken < self._given:
            self._watchdog.check()
        if not super().advance():
            return False
        if (self._given - taken) / self._rate_hz + self._air.remaining_s > MAX_QUEUE_S:
            time.sleep(POLL_S)
            return False
        return True

    def drain(self) -> bool:
        if self._taken >= self._given and self._air.has_all_left():
            return True
        time.sleep(POLL_S)
        return False


class UhdRadio(Radio):
    """Receives all the time, its own bursts included. Bursts go out untimed, as they come."""

    def __init__(self, text: str, options: RadioOptions, receive: bool, transmit: bool) -> None:
        fields = parse_fields(text.split(","))
        self.turnaround_s = take_turnaround_s(fields) or 0.0
        check_options("uhd:", options)
        is_on_usb = not _NETWORK_FIELDS.search(device_arguments(fields))
        arguments = device_arguments(USB_USRP_ARGUMENTS | fields if is_on_usb else fields)
        failure = "cannot open the USRP; check its cable and the arguments after --radio uhd"
        with banners_on_stderr(), driver_errors(InputError, failure):
            uhd = _load_driver()
            stream = uhd.stream_args(cpu_format="fc32", channels=[0])
            source = uhd.usrp_source(arguments, stream) if receive else None
            sink = uhd.usrp_sink(arguments, stream, LENGTH_TAG) if transmit else None
            usrps = [block for block in (source, sink) if block is not None]
            for usrp in usrps:
                # It would log each overflow on standard output. We count them instead.
                usrp.set_log_level("off")
            front_ends = [_FrontEnd(usrp, usrp is sink) for usrp in usrps]
            profile = profile_of(_model_of(usrps[0]))
            self.rate_hz = set_rate(front_ends, profile, options)
            tuner = self._tuner = Tuner(front_ends, profile, options, self.rate_hz)
        tunings = tuner.tunings
        self.freq_hz, self.bandwidth_hz = tunings[0][:2]
        self.settings = tuple(tuning.summary for tuning in tunings)
        self._buffer_samples = 1 << math.ceil(math.log2(_BUFFER_S * self.rate_hz + 1))
        self._monitor = ReceiveMonitor(self.losses)
        self._relay: Relay | None = None
        self._source = self._receiver(source) if receive else None
        self._sink = self._transmitter(sink) if transmit else None

    def _receiver(self, usrp: Any) -> Any:
        # One packet at a time would wake every Python block downstream far too often.
        usrp.set_recv_timeout(2 * WAIT_S, False)
        usrp.set_max_noutput_items(math.ceil(BATCH_S * self.rate_hz))
        usrp.set_min_output_buffer(0, self._buffer_samples)
        return source_of(usrp, self._monitor)

    def _transmitter(self, usrp: Any) -> Any:
        # The sink cannot be stopped in the middle of a call.
        usrp.set_max_noutput_items(math.ceil(_BUFFER_S * self.rate_hz))
        self._relay = _UsrpRelay(usrp, self.rate_hz, round(self.turnaround_s * self.rate_hz))
        whole = self._relay.sink_to(usrp, buffer_samples=self._buffer_samples)
        self._bursts = self._relay.bursts
        counter = _UnderflowCounter(self.losses)
        whole.msg_connect(usrp, _EVENTS, counter, _EVENTS)
        # gr-uhd reports from a thread of its own, which aborts if the listener has been freed.
        _listeners.append(counter)
        return whole

    def close(self) -> None:
        """gr-uhd ends a burst as its sink stops, and frees the device with the flowgraph."""
        if self._relay is not None:
            self._relay.is_closed = True
        self._source = self._sink = self._bursts = self._relay = self._tuner = None
