"""Writes every setting to a device, from the user's options or its profile, and reads it back."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from ..checks import check_number
from ..errors import Fault, InputError
from ..link.frame.pulse import MOST_SAMPLES_PER_SYMBOL, ROLL_OFF
from ..params import DEFAULT_RATE_HZ
from .address_fields import requested_rate_hz, warn_unused
from .hardware import driver_errors
from .interface import RadioOptions
from .profiles import HACKRF, HACKRF_AMPLIFIER_DB, Profile, Span, hackrf_stages

_log = logging.getLogger(__name__)

# More than the steps of any synthesiser, and of any gain stage that the driver chooses.
_FREQ_TOLERANCE_HZ, _GAIN_TOLERANCE_DB = 1e3, 3.0


class FrontEnd(Protocol):
    """One direction of a device. Setters that return a value return what the device chose."""

    is_transmitter: bool

    def set_rate(self, rate_hz: float) -> float: ...
    def freq_range(self) -> Span: ...
    def set_freq(self, freq_hz: float) -> float: ...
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
    asked_hz = options.rate_hz
    if asked_hz is None:
        most_hz = MOST_SAMPLES_PER_SYMBOL * options.symbol_rate_hz
        asked_hz = profile.rate_hz if profile.rate_hz <= most_hz else DEFAULT_RATE_HZ
    check_number(f"--rate for a {profile.name}", asked_hz, *profile.rates_hz, "Hz")
    with driver_errors(InputError, f"the radio refused --rate {asked_hz:.10g}"):
        rates_hz = [front_end.set_rate(asked_hz) for front_end in front_ends]
    if not (min(rates_hz) > 0 and math.isclose(min(rates_hz), max(rates_hz), rel_tol=1e-6)):
        offered = " and ".join(f"{rate_hz:.10g}" for rate_hz in rates_hz)
        raise InputError(f"the radio offers {offered} S/s for --rate {asked_hz:.10g}. Try another")
    if not math.isclose(rates_hz[0], asked_hz, rel_tol=1e-6):
        _log.warning("the radio runs at %.10g S/s, not the %.10g asked for", rates_hz[0], asked_hz)
    return rates_hz[0]


class Tuner:
    """Sets the rest, for each direction. That follows the rate, with which drivers reset a filter.

    The frequency and the gains can be changed afterwards.
    """

    def __init__(
        self, ends: Sequence[FrontEnd], profile: Profile, options: RadioOptions, rate_hz: float
    ) -> None:
        self._ends, self._profile, self._options = ends, profile, options
        self._gain_writers: dict[FrontEnd, Callable[[], None]] = {}
        if options.antenna is not None:
            _choose_antenna(ends, options.antenna)
        if options.amplifier and profile is not HACKRF:
            _log.warning("--amplifier has no effect on a %s", profile.name)
        self.tunings = [self._tune(end, rate_hz) for end in ends]

    def restore_gain(self, end: FrontEnd) -> None:
        """Write the latest gain of `end` again."""
        self._gain_writers[end]()

    def retune(self, **changes: Any) -> None:
        """Change the frequency or the gains in the options, with the same checks as at first."""
        options = replace(self._options, **changes)
        with driver_errors(Fault, "the radio refused a new setting"):
            for end in self._ends:
                if "freq_hz" in changes:
                    _set_freq(end, self._profile, options)
                else:
                    self._set_gain(end, options)
        self._options = options

    def _tune(self, end: FrontEnd, rate_hz: float) -> Tuning:
        freq_hz = _set_freq(end, self._profile, self._options)
        bandwidth_hz = _set_bandwidth(end, self._profile, self._options)
        gain_db, stages = self._set_gain(end, self._options)
        parts = [f"{freq_hz / 1e6:.10g} MHz", f"{rate_hz / 1e6:.7g} MS/s"]
        parts += [f"filter {bandwidth_hz / 1e6:.4g} MHz"] if bandwidth_hz else []
        each = ", ".join(f"{name} {value:g}" for name, value in stages.items())
        parts.append(f"gain {gain_db:g} dB" + f" ({each})" * (len(stages) > 1))
        parts += [f"port {port}" for port in [end.antenna()] if port]
        summary = f"{self._profile.name}, {_activity(end)}: {', '.join(parts)}"
        return Tuning(freq_hz, bandwidth_hz, summary)

    def _set_gain(self, end: FrontEnd, options: RadioOptions) -> tuple[float, dict[str, float]]:
        asked_db, self._gain_writers[end] = _choose_gain(end, self._profile, options)
        self.restore_gain(end)
        gain_db, stages = end.gains()
        verb = _activity(end)
        if not abs(gain_db - asked_db) <= _GAIN_TOLERANCE_DB:
            _log.warning("the gain for %s is %g dB, not the %g asked for", verb, gain_db, asked_db)
        if self._profile is HACKRF and stages.get("AMP") and not options.amplifier:
            _log.warning(
                "--gain %g switches on the HackRF's amplifier for %s. "
                "--tx-gain and --rx-gain do not",
                asked_db,
                verb,
            )
        return gain_db, stages


def _activity(end: FrontEnd) -> str:
    return "transmitting" if end.is_transmitter else "receiving"


def _set_freq(end: FrontEnd, profile: Profile, options: RadioOptions) -> float:
    # Drivers clip a setting that is out of range, and would transmit on the wrong frequency.
    lows, highs = zip(end.freq_range(), profile.frequencies_hz, strict=True)
    asked_hz = check_number("--freq", options.freq_hz, max(lows), min(highs), "Hz")
    freq_hz = end.set_freq(asked_hz)
    if not abs(freq_hz - asked_hz) <= _FREQ_TOLERANCE_HZ:
        _log.warning("the radio is tuned to %.10g Hz, not the %.10g asked for", freq_hz, asked_hz)
    return freq_hz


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


def _choose_gain(
    end: FrontEnd, profile: Profile, options: RadioOptions
) -> tuple[float, Callable[[], None]]:
    (low, high), is_transmitter = end.gain_range(), end.is_transmitter
    flag, own_db, usual_db = "--rx-gain", options.rx_gain_db, profile.rx_gain_db
    if is_transmitter:
        flag, own_db, usual_db = "--tx-gain", options.tx_gain_db, profile.tx_gain_db
    if own_db is None and options.gain_db is not None:
        both_db = check_number("--gain", options.gain_db, low, high, "dB")
        return both_db, lambda: end.set_gain(both_db)
    if profile is HACKRF and not options.amplifier:
        flag, high = f"{flag} without --amplifier", high - HACKRF_AMPLIFIER_DB
    if usual_db is None:
        usual_db = low if is_transmitter else round((low + high) / 2)
    gain_db = min(max(usual_db, low), high) if own_db is None else own_db
    gain_db = check_number(flag, gain_db, low, high, "dB")
    if profile is not HACKRF:
        return gain_db, lambda: end.set_gain(gain_db)

    def write_stages() -> None:
        for stage, value in hackrf_stages(is_transmitter, gain_db, options.amplifier).items():
            end.set_gain(value, stage)

    return gain_db, write_stages


def _choose_antenna(front_ends: Sequence[FrontEnd], name: str) -> None:
    """A port such as a USRP's RX2 serves one direction. The other keeps its default."""
    names = sorted({each for front_end in front_ends for each in front_end.antennas()})
    if name not in names:
        raise InputError(f"--antenna must be one of {', '.join(names)}, not {name!r}")
    for front_end in front_ends:
        if name in front_end.antennas():
            front_end.set_antenna(name)
