"""One small transmission for each host whose tag is on the phase, with what tests do to it."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from support import air, decoders, lora, modems
from support.decoders import PROTOCOLS, TIME_S

PAYLOADS = PROTOCOLS["ais"].payloads(6)
_AIS, _LORA = PROTOCOLS["ais"], lora.Mode(7)


def afsk_burst(payload, rate_hz=24_000, flags=8):
    """Bell 202 tones for the frame `payload`, or for a list of frames."""
    frames = payload if isinstance(payload, list) else [payload]
    bits = decoders.FLAG * flags
    for frame in frames:
        bits = bits + decoders.hdlc(frame) + decoders.FLAG
    tones_hz = np.repeat(1200 + 1000 * decoders.nrzi(bits + decoders.FLAG), rate_hz // 1200)
    return (0.5 * np.sin(2 * np.pi * np.cumsum(tones_hz) / rate_hz)).astype(np.complex64)


class Case(NamedTuple):
    options: dict
    #: From a payload to a burst's samples.
    burst: Callable
    gap: int
    #: A sample's, some decibels under what the protocol's decoders bear.
    noise_power: float

    def settings(self, **more):
        return modems.OverlaySettings.of(**{"time_s": TIME_S} | self.options | more)

    def stream(self, payloads=PAYLOADS):
        parts = [np.pad(self.burst(payload), (self.gap, 0)) for payload in payloads]
        return np.pad(np.concatenate(parts), (0, self.gap)).astype(np.complex64)

    def heard(self, samples, seed=1):
        noisy = air.noisy(samples, self.noise_power, seed)
        return noisy.real.astype(np.complex64) if self.options["host"] == "afsk" else noisy

    def spans(self):
        """Of the bursts in `stream()`."""
        lengths = [len(self.burst(payload)) for payload in PAYLOADS]
        stops = np.cumsum([self.gap + length for length in lengths])
        return list(zip(stops - lengths, stops, strict=True))


CASES = {
    "afsk": Case({"host": "afsk", "sample_rate_hz": 24_000}, afsk_burst, 3000, 0.02),
    "fsk": Case(
        {"host": "fsk", "sample_rate_hz": 48e3, "symbol_rate_hz": 9600, "tag_on": "phase"},
        _AIS.burst,
        _AIS.gap,
        _AIS.noise_power(20),
    ),
    "lora": Case(
        {"host": "lora", "sample_rate_hz": 250e3, "spreading_factor": 7, "bandwidth_hz": 125e3},
        _LORA.burst,
        3100,
        4,
    ),
}


@functools.cache
def tagged(key, name, **options):
    """The case's `stream()`, tagged for `PAYLOADS`. It must not be changed."""
    case = CASES[name]
    return modems.tag(key, case.stream(), case.settings(**options), PAYLOADS)
