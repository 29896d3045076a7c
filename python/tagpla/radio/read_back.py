"""Compares what a device says that it is set to with what was asked.

Drivers clip a setting, or ignore it and stay where they were. A transmitter that is off frequency,
off rate or too loud is therefore refused. A receiver harms no one, so it is refused only if it
could not hear.
"""

import logging
import math
from collections.abc import Mapping
from typing import NamedTuple

from ..errors import InputError
from .profiles import Profile

_log = logging.getLogger(__name__)

#: With two clocks' own error, this stays within what the link's receiver follows.
RATE_TOLERANCE = 20e-6
#: For a rate that the user left to us. A USRP that divides 125 MHz has steps of 1.6 % near 2 MS/s.
DEFAULT_RATE_TOLERANCE = 0.02
#: Ends the error for a setting that the device did not take.
REFUSAL_CURE = "Try another, and check its cable"
# A Lime's synthesiser has steps of up to 50 Hz. A Pluto's and a USRP's are a few hertz.
_FREQ_TOLERANCE_HZ = 100.0
# More than the step of any gain stage that a driver chooses.
_GAIN_WARNING_DB = 3.0


class Gain(NamedTuple):
    """A gain in dB, as a whole and for each stage that is known."""

    total_db: float
    stages_db: Mapping[str, float]


def activity(is_transmitter: bool) -> str:
    """The word for a direction in messages."""
    return "transmitting" if is_transmitter else "receiving"


def check_rate(read_hz: float, asked_hz: float, tolerance: float) -> None:
    """Refuse a rate that is no rate at all, or differs by more than the share `tolerance`."""
    if not 0 < read_hz < math.inf:
        cure = REFUSAL_CURE
    elif abs(read_hz / asked_hz - 1) > tolerance:
        cure = "Choose a rate that it has, such as that one"
    else:
        return
    raise InputError(f"the radio runs at {read_hz:.10g} S/s, not at --rate {asked_hz:.10g}. {cure}")


def check_freq(read_hz: float, asked_hz: float, profile: Profile, search_hz: float = 0.0) -> None:
    """Refuse a wrong frequency. A receiver that is off by less than `search_hz` is only warned."""
    error_hz = abs(read_hz - asked_hz)
    if error_hz <= _FREQ_TOLERANCE_HZ:
        return
    text = f"the radio is tuned to {read_hz / 1e6:.10g} MHz, not to {asked_hz / 1e6:.10g} MHz"
    if not error_hz <= search_hz:
        raise InputError(f"{text}. Give a --freq that it can tune{profile.tuning_advice}")
    _log.warning("%s", text)


def check_not_louder(read: Gain, asked: Gain, profile: Profile) -> None:
    """Refuse a transmitter's gain that is above what was asked, as a whole or in any stage."""
    pairs = {"gain": (read.total_db, asked.total_db)}
    for stage, asked_db in asked.stages_db.items():
        pairs[f"{stage} gain"] = read.stages_db.get(stage, math.nan), asked_db
    for name, (read_db, asked_db) in pairs.items():
        if not -math.inf < read_db <= asked_db + profile.gain_rounding_db:
            raise InputError(
                f"the transmitter's {name} is {read_db:g} dB, not the {asked_db:g} asked for. "
                "Give a --tx-gain that it has, or reset the radio"
            )


def warn_of_gain(read: Gain, asked: Gain, is_transmitter: bool) -> None:
    """Say so if a gain that does no harm is far from what was asked."""
    if not abs(read.total_db - asked.total_db) <= _GAIN_WARNING_DB:
        text = "the gain for %s is %g dB, not the %g asked for"
        _log.warning(text, activity(is_transmitter), read.total_db, asked.total_db)
