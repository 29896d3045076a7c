"""The overlay's verifier on its own, with bursts that are tagged for any key, time and payload."""

import functools
from types import SimpleNamespace

import numpy as np
from gnuradio.tagpla.core.keys import Key, fingerprint
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.overlay.tags import Tags
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier

from support import modems
from support.modems import MODEMS, TIME_S, random_payloads
from support.signals import noise

OFDM = MODEMS["ofdm"]
START_MS = round(1000 * TIME_S)


def numbered_key(number):
    return Key(number.to_bytes(32, "big"))


def ring_of(count):
    """Its keys are `numbered_key(0)` and so on, under the names "unit 0" and so on."""
    keys = map(numbered_key, range(count))
    return KeyRing(Member(f"unit {i}", fingerprint(key), key) for i, key in enumerate(keys))


class Clock:
    """Stands for the computer's two clocks, wherever the overlay reads them."""

    def __init__(self, monkeypatch):
        self.steady_s, self.error_s = 0.0, 0.0
        stand_in = SimpleNamespace(monotonic=lambda: self.steady_s, time_ns=self._time_ns)
        for module in (
            "verifying.verifier",
            "verifying.payload_pool",
            "settings",
            "tagging.tagging_stream",
        ):
            monkeypatch.setattr(f"gnuradio.tagpla.overlay.{module}.time", stand_in)

    def _time_ns(self):
        return 10**6 * (START_MS + round(1000 * (self.steady_s + self.error_s)))


@functools.cache
def _plain_bursts():
    return modems.received(OFDM.stream(random_payloads(16)), OFDM.settings())


class Bob:
    """Hears one burst after another, `step_ms` apart and 26 dB over the noise."""

    def __init__(self, keys, state=":memory:", is_live=True, step_ms=2, **options):
        self.verifier = OverlayVerifier(KeyRing.of(keys), OFDM.settings(**options), state, is_live)
        self.decode = self.verifier.payloads.add
        self.stream_ms, self._step_ms, self._count = 0, step_ms, 0

    def hear(self, key=None, payload=None, time_ms=None):
        """With no key the burst is foreign. Returns its tag's time, by default the true one."""
        self._count += 1
        self.stream_ms += self._step_ms
        time_ms = START_MS + self.stream_ms if time_ms is None else time_ms
        burst = _plain_bursts()[self._count % 16]
        samples = burst.samples + 0.05 * noise(self._count, len(burst.samples))
        if key:
            tags = Tags(key, burst.host)
            samples += burst.host.tag_waveform(
                burst, lambda count, power: tags.values(count, time_ms, payload) * np.sqrt(power)
            )
        self.verifier.add_bursts([burst._replace(samples=samples, position=1000 * self.stream_ms)])
        return time_ms

    def idle(self, duration_ms):
        """Samples come, with no burst in them."""
        self.stream_ms += duration_ms
        self.verifier.add_bursts([], 1000 * self.stream_ms)

    def verdicts(self, is_last=False):
        if is_last:
            self.verifier.payloads.close()
        return [verdict for verdict, _ in self.verifier.verdicts()]

    def passed(self):
        return [verdict.payload for verdict in self.verdicts() if verdict.payload]
