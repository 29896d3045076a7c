"""What each kind of device needs, which its driver does not choose or does not tell.

The gains aim at about −33 dBm out, and at room for that signal after 30 dB of attenuation.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ..params import DEFAULT_RATE_HZ

Span = tuple[float, float]
_ANY: Span = (0, math.inf)


@dataclass(frozen=True)
class Profile:
    name: str
    #: Matches the names that the driver gives of itself and of the hardware.
    pattern: str
    #: `None` is the lowest gain for transmitting, and the middle of the range for receiving.
    tx_gain_db: float | None = None
    rx_gain_db: float | None = None
    rate_hz: float = DEFAULT_RATE_HZ
    #: Where they are narrower than the driver says.
    rates_hz: Span = _ANY
    frequencies_hz: Span = _ANY
    #: For SoapySDR's receiving stream: enough buffers for about half a second.
    stream_arguments: Mapping[str, str] = field(default_factory=dict)
    has_tunable_filter: bool = True
    reports_overflows: bool = True
    #: Whether a setting that fails is sure to raise an error, or to read back wrong. Other drivers
    #: read back what was asked, and only their log or their lock sensor tells.
    shows_failed_settings: bool = False
    #: How far its driver may round a gain up. Most take the nearest whole decibel at worst.
    gain_rounding_db: float = 0.5
    #: Ends the error for a frequency that the driver offers and the device lacks.
    tuning_advice: str = ""


HACKRF = Profile(
    "HackRF",
    "hackrf",
    tx_gain_db=24,
    rx_gain_db=48,
    # At lower rates even its narrowest filter lets a neighbour alias in.
    rate_hz=8e6,
    rates_hz=(2e6, 20e6),
    frequencies_hz=(1e6, 6e9),
    stream_arguments={"buffers": "48"},
)
PROFILES = (
    HACKRF,
    Profile("B200", r"\bb2\d\d", tx_gain_db=55, rx_gain_db=45),
    # Their daughterboards differ, have fixed filters, and are loud even at the lowest gain.
    Profile("N2x0 or X3x0", r"\b(usrp2|n2[01]0|x3[01]0)", rx_gain_db=15, has_tunable_filter=False),
    Profile(
        "RTL-SDR",
        "rtl-?sdr",
        rx_gain_db=30,
        rate_hz=2.048e6,
        rates_hz=(225_001, 3.2e6),
        shows_failed_settings=True,
    ),
    Profile(
        "Pluto",
        "pluto",
        tx_gain_db=58,
        rx_gain_db=40,
        # Below 2.084 MS/s it needs a filter that not every build of its driver loads.
        rate_hz=2.4e6,
        reports_overflows=False,
        shows_failed_settings=True,
        # Many owners widen this, so the device is asked.
        tuning_advice="; a stock Pluto takes 325 to 3800 MHz",
    ),
    Profile(
        "Lime",
        "lime",
        tx_gain_db=20,
        rx_gain_db=30,
        shows_failed_settings=True,
        # Its attenuator has steps of 2 dB, and its driver takes the louder.
        gain_rounding_db=1.5,
    ),
    Profile(
        "bladeRF",
        "bladerf",
        tx_gain_db=35,
        rx_gain_db=30,
        stream_arguments={"buffers": "256"},
        shows_failed_settings=True,
    ),
)
#: A B200 takes these as it opens, before it can be known to be one. By default it buffers 16 ms.
USB_USRP_ARGUMENTS = {"num_recv_frames": "512", "num_send_frames": "256"}

HACKRF_AMPLIFIER_DB = 14


def profile_of(*names: str) -> Profile:
    text = " ".join(names).lower()
    known = (profile for profile in PROFILES if re.search(profile.pattern, text))
    return next(known, Profile(f"{names[-1]} (no profile)", ""))


def hackrf_stages(is_transmitter: bool, gain_db: float, amplifier: bool) -> dict[str, float]:
    """Its driver would switch the amplifier on unasked, and set an LNA gain that it lacks."""
    first = HACKRF_AMPLIFIER_DB if amplifier and gain_db >= HACKRF_AMPLIFIER_DB else 0
    rest = math.floor(gain_db) - first
    if is_transmitter:
        return {"AMP": first, "VGA": rest}
    lna = min(8 * ((rest + 7) // 16), 40)
    return {"AMP": first, "LNA": lna, "VGA": (rest - lna) // 2 * 2}
