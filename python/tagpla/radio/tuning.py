"""Writes every setting to a device, from the user's options or its profile, and reads it back."""

import contextlib
import logging
import math
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from ..checks import check_number
from ..errors import Fault, InputError
from ..link.frame.pulse import MOST_SAMPLES_PER_SYMBOL, ROLL_OFF
from ..params import DEFAULT_RATE_HZ
from . import read_back
from .address_fields import requested_rate_hz, warn_unused
from .hardware import driver_errors
from .interface import RadioOptions
from .profiles import HACKRF, HACKRF_AMPLIFIER_DB, Profile, Span, hackrf_stages
from .read_back import REFUSAL_CURE, Gain, activity

_log = logging.getLogger(__name__)

#: The name that UHD and SoapySDR's drivers give the sensor of a synthesiser's lock.
LOCK_SENSOR = "lo_locked"
# A synthesiser needs milliseconds to lock. This waits for a second.
_LOCK_POLLS = 100
_LOCK_POLL_S = 0.01


class FrontEnd(Protocol):
    """One direction of a device."""

    is_transmitter: bool

    def set_rate(self, rate_hz: float) -> None: ...
    def rate(self) -> float: ...
    def freq_range(self) -> Span: ...
    def set_freq(self, freq_hz: float) -> None: ...
    def freq(self) -> float: ...
    def is_unlocked(self) -> bool: ...
    def bandwidth_ranges(self) -> Sequence[Span]: ...
    def set_bandwidth(self, bandwidth_hz: float) -> float: ...
    def gain_range(self) -> Span: ...
    def set_gain(self, gain_db: float, stage: str | None = None) -> None: ...
    def gains(self) -> tuple[float, dict[str, float]]: ...
    def antennas(self) -> Sequence[str]: ...
    def set_antenna(self, name: str) -> None: ...
    def antenna(self) -> str: ...


class Tuning(NamedTuple):
    freq_hz: float
    bandwidth_hz: float | None
    summary: str


def check_options(kind: str, options: RadioOptions) -> None:
    """Refuse what can be refused before any device is touched."""
    if options.freq_hz is None:
        raise InputError(f"--radio {kind} needs a frequency that you may use. Give --freq HZ")
    check_number("--freq", options.freq_hz, 0, 1e12, "Hz")
    if options.bandwidth_hz is not None:
        check_number("--bandwidth", options.bandwidth_hz, options.symbol_rate_hz, 1e10, "Hz")
    requested_rate_hz(options)
    warn_unused(kind, format=options.sample_format)


def set_rate(front_ends: Sequence[FrontEnd], profile: Profile, options: RadioOptions) -> float:
    """One rate for both directions; return the one that the device has."""
    asked_hz, tolerance = options.rate_hz, read_back.RATE_TOLERANCE
    if asked_hz is None:
        most_hz = MOST_SAMPLES_PER_SYMBOL * options.symbol_rate_hz
        asked_hz = profile.rate_hz if profile.rate_hz <= most_hz else DEFAULT_RATE_HZ
        tolerance = read_back.DEFAULT_RATE_TOLERANCE
    check_number(f"--rate for a {profile.name}", asked_hz, *profile.rates_hz, "Hz")
    with driver_errors(InputError, f"the radio refused --rate {asked_hz:.10g}", REFUSAL_CURE):
        for front_end in front_ends:
            front_end.set_rate(asked_hz)
        # Only now, since one direction's rate can move the other's.
        rates_hz = [front_end.rate() for front_end in front_ends]
    for front_end, rate_hz in zip(front_ends, rates_hz, strict=True):
        read_back.check_rate(rate_hz, asked_hz, tolerance if front_end.is_transmitter else math.inf)
    if not math.isclose(min(rates_hz), max(rates_hz), rel_tol=1e-6):
        offered = " and ".join(f"{rate_hz:.10g}" for rate_hz in rates_hz)
        raise InputError(f"the radio offers {offered} S/s for --rate {asked_hz:.10g}. Try another")
    if not math.isclose(rates_hz[0], asked_hz, rel_tol=read_back.RATE_TOLERANCE):
        _log.warning("the radio runs at %.10g S/s, not the %.10g asked for", rates_hz[0], asked_hz)
    return rates_hz[0]


class Tuner:
    """Sets the rest, for each direction. That follows the rate, with which drivers reset a filter.

    The frequency and the gains can be changed afterwards. Each change is written whole and then
    read back whole, since one setting can move another.
    """

    def __init__(
        self, ends: Sequence[FrontEnd], profile: Profile, options: RadioOptions, rate_hz: float
    ) -> None:
        self._ends, self._profile, self._rate_hz = ends, profile, rate_hz
        self._lock = threading.Lock()
        self._choose(options)
        if options.antenna is not None:
            _choose_antenna(ends, options.antenna)
        if options.amplifier and profile is not HACKRF:
            _log.warning("--amplifier has no effect on a %s", profile.name)
        self._write_freq()
        bandwidths_hz = {end: _set_bandwidth(end, profile, options) for end in ends}
        self._write_gains()
        self._check_all()
        self.tunings = [self._describe(end, bandwidths_hz[end]) for end in ends]

    def prepare(self, end: FrontEnd) -> None:
        """As `end` starts to stream, write its gain again. Raise `Fault` if it may not transmit."""
        with self._options.wording(), self._running():
            self._write_gain(end)
            if end.is_transmitter:
                self._check(end)

    def retune(self, **changes: Any) -> None:
        """Change the frequency or the gains in the options.

        A value out of range raises `InputError` and changes nothing. After `Fault`, the device's
        settings are unknown and it must not transmit.
        """
        with self._options.wording():
            with self._lock, driver_errors(Fault, "the radio refused a new setting"):
                self._choose(replace(self._options, **changes))
            with self._running():
                if "freq_hz" in changes:
                    self._write_freq()
                # Also after a new frequency, with which an AD9361 changes its table of gains.
                self._write_gains()
                self._check_all()

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        """Once the radio is open, a setting that does not take is a fault of the radio's."""
        try:
            with self._lock, driver_errors(Fault, "the radio's settings cannot be read"):
                yield
        except InputError as error:
            raise Fault(str(error)) from None

    def _choose(self, options: RadioOptions) -> None:
        """Check every range before anything is written, or kept."""
        for end in self._ends:
            lows, highs = zip(end.freq_range(), self._profile.frequencies_hz, strict=True)
            freq_hz = check_number("--freq", options.freq_hz, max(lows), min(highs), "Hz")
        self._gains = {end: _choose_gain(end, self._profile, options) for end in self._ends}
        self._options, self._freq_hz = options, freq_hz

    def _write_freq(self) -> None:
        refusal = f"the radio refused --freq {self._freq_hz:.10g}"
        with driver_errors(InputError, refusal, REFUSAL_CURE):
            for end in self._ends:
                end.set_freq(self._freq_hz)

    def _write_gains(self) -> None:
        # A HackRF has one amplifier switch. Its transmitter is idle now, but its receiver may run.
        for end in sorted(self._ends, key=lambda end: not end.is_transmitter):
            self._write_gain(end)

    def _write_gain(self, end: FrontEnd) -> None:
        total_db, stages_db = self._gains[end]
        refusal = f"the radio refused a gain of {total_db:g} dB for {activity(end.is_transmitter)}"
        with driver_errors(InputError, refusal, REFUSAL_CURE):
            # While idle, SoapyHackRF 0.3.4 switches the amplifier off only for an overall gain.
            end.set_gain(0 if stages_db else total_db)
            for stage, gain_db in stages_db.items():
                end.set_gain(gain_db, stage)

    def _check(self, end: FrontEnd) -> None:
        search_hz = 0.0 if end.is_transmitter else self._options.search_hz
        read_back.check_freq(end.freq(), self._freq_hz, self._profile, search_hz)
        read_back.check_rate(end.rate(), self._rate_hz, read_back.RATE_TOLERANCE)
        if end.is_transmitter:
            read_back.check_not_louder(Gain(*end.gains()), self._gains[end], self._profile)
            _wait_for_lock(end, self._freq_hz)

    def _check_all(self) -> None:
        for end in self._ends:
            self._check(end)
            gain = Gain(*end.gains())
            read_back.warn_of_gain(gain, self._gains[end], end.is_transmitter)
            is_amplified = self._profile is HACKRF and gain.stages_db.get("AMP")
            if is_amplified and not self._options.amplifier:
                _log.warning(
                    "--gain %g switches on the HackRF's amplifier for %s. Give %s to leave it off",
                    gain.total_db,
                    activity(end.is_transmitter),
                    "--tx-gain" if end.is_transmitter else "--rx-gain",
                )

    def _describe(self, end: FrontEnd, bandwidth_hz: float | None) -> Tuning:
        freq_hz, (gain_db, stages) = end.freq(), end.gains()
        parts = [f"{freq_hz / 1e6:.10g} MHz", f"{self._rate_hz / 1e6:.7g} MS/s"]
        parts += [f"filter {bandwidth_hz / 1e6:.4g} MHz"] if bandwidth_hz else []
        each = ", ".join(f"{name} {value:g}" for name, value in stages.items())
        parts.append(f"gain {gain_db:g} dB" + f" ({each})" * (len(stages) > 1))
        parts += [f"port {port}" for port in [end.antenna()] if port]
        summary = f"{self._profile.name}, {activity(end.is_transmitter)}: {', '.join(parts)}"
        return Tuning(freq_hz, bandwidth_hz, summary)


def _wait_for_lock(end: FrontEnd, freq_hz: float) -> None:
    """A USRP reads back the frequency that it worked out, whether or not it got there."""
    for _ in range(_LOCK_POLLS):
        if not end.is_unlocked():
            return
        time.sleep(_LOCK_POLL_S)
    raise InputError(
        f"the transmitter's oscillator does not lock at {freq_hz / 1e6:.10g} MHz. "
        "Try another --freq, and check the radio's reference clock"
    )


def _set_bandwidth(end: FrontEnd, profile: Profile, options: RadioOptions) -> float | None:
    """The narrowest filter that is wide enough."""
    spans = [span for span in end.bandwidth_ranges() if span[1] > 0] * profile.has_tunable_filter
    if not spans:
        if options.bandwidth_hz is not None:
            _log.warning("--bandwidth has no effect on a %s", profile.name)
        return None
    widest_hz = max(high for _, high in spans)
    if options.bandwidth_hz is None:
        wanted_hz = min((1 + ROLL_OFF) * options.symbol_rate_hz + 2 * options.search_hz, widest_hz)
    else:
        wanted_hz = check_number("--bandwidth", options.bandwidth_hz, 0, widest_hz, "Hz")
    return end.set_bandwidth(min(max(low, wanted_hz) for low, high in spans if high >= wanted_hz))


def _choose_gain(end: FrontEnd, profile: Profile, options: RadioOptions) -> Gain:
    """The gain to write. It lists stages only where we divide it among them, not the driver."""
    (low, high), is_transmitter = end.gain_range(), end.is_transmitter
    flag, own_db, usual_db = "--rx-gain", options.rx_gain_db, profile.rx_gain_db
    if is_transmitter:
        flag, own_db, usual_db = "--tx-gain", options.tx_gain_db, profile.tx_gain_db
    if own_db is None and options.gain_db is not None:
        return Gain(check_number("--gain", options.gain_db, low, high, "dB"), {})
    if profile is HACKRF and not options.amplifier:
        flag, high = f"{flag} without --amplifier", high - HACKRF_AMPLIFIER_DB
    if usual_db is None:
        usual_db = low if is_transmitter else round((low + high) / 2)
    gain_db = min(max(usual_db, low), high) if own_db is None else own_db
    gain_db = check_number(flag, gain_db, low, high, "dB")
    if profile is not HACKRF:
        return Gain(gain_db, {})
    return Gain(gain_db, hackrf_stages(is_transmitter, gain_db, options.amplifier))


def _choose_antenna(front_ends: Sequence[FrontEnd], name: str) -> None:
    """A port such as a USRP's RX2 serves one direction. The other keeps its default."""
    names = sorted({each for front_end in front_ends for each in front_end.antennas()})
    if name not in names:
        raise InputError(f"--antenna must be one of {', '.join(names)}, not {name!r}")
    for front_end in front_ends:
        if name in front_end.antennas():
            front_end.set_antenna(name)
