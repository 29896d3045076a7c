"""No mishap has a lasting effect on the overlay, whatever came before it.

Alice's tagger and Bob's receiver and verifier all run live, on clocks that the test keeps.
"""

import os
from collections import Counter

import numpy as np
import pytest
from gnuradio.tagpla.keys.ring import KeyRing
from gnuradio.tagpla.overlay.finding.reception import BurstReceiver
from gnuradio.tagpla.overlay.tagging.sent_payloads import SentPayloads
from gnuradio.tagpla.overlay.tagging.tagger import Tagger
from gnuradio.tagpla.overlay.tagging.tagging_stream import TaggingStream
from gnuradio.tagpla.overlay.verifying.verifier import OverlayVerifier

from support.modems import MODEMS, SPS, random_payloads
from support.overlay_bob import Clock
from support.signals import noise

SEEDS = range(int(os.environ.get("FUZZ", "2")))
#: A packet is sent in each slot of half a second, and takes under half of it.
SLOT_S = 0.5
RATES_HZ = {"ofdm": 5000, "fsk": 20_000}
NOISE_LEVEL = 0.03
HEARTBEAT = b"all is well".ljust(100)


class Scene:
    def __init__(self, name, key, folder, clock, rng):
        modem, self.rng, self._clock = MODEMS[name], rng, clock
        self._rate_hz, self._key, self._state = RATES_HZ[name], key, folder / "bob.state"
        self._settings = modem.settings(
            sample_rate_hz=self._rate_hz, symbol_rate_hz=self._rate_hz / SPS, time_s=None
        )
        self._bursts, self._slot = modem.bursts(random_payloads(8)), round(SLOT_S * self._rate_hz)
        self.alices_error_s = self.bobs_error_s = 0
        self.noise_level, self.gain, self.dc, self.carrier = NOISE_LEVEL, 1, 0, 0
        self.sent, self.passed, self.last_on_air = Counter(), Counter(), None
        self.start_alice()
        self.start_bob()

    def start_alice(self):
        self.tagger, self._fed = Tagger(self._key, self._settings), 0
        self._payloads = SentPayloads(self.tagger.host.cell)
        self._stream = TaggingStream(self.tagger, True, self._payloads.add_packet)

    def start_bob(self):
        self.verifier = OverlayVerifier(KeyRing.of(self._key), self._settings, self._state)
        self._receiver, self._heard = BurstReceiver(self._settings), 0
        self.air(np.zeros(self._slot))

    def burst(self):
        return self._bursts[self.rng.integers(len(self._bursts))]

    def payload(self):
        return HEARTBEAT if self.rng.random() < 0.4 else self.rng.bytes(100)

    def tag(self, burst, payloads, length_share=1):
        """One slot at Alice. Her length tag gives this share of the burst's length, if any."""
        self._clock.error_s = self.alices_error_s
        for payload in payloads:
            self._payloads.add_payload(payload)
        self.sent.update(payloads)
        start, length = self._fed + 200, round(length_share * len(burst))
        samples = np.pad(burst, (200, self._slot - 200 - len(burst))).astype(np.complex64)
        self._stream.feed(samples, [range(start, start + length)] if length else [])
        self._fed += self._slot
        parts = []
        # She is idle for the rest of the slot, in which a doubt about a payload may be settled.
        for idle_s in 0, SLOT_S / 2, SLOT_S / 2:
            self._payloads.pass_time(idle_s, is_idle=True)
            self._payloads.decide()
            parts.append(self._stream.take(self._stream.held).copy())
            while self._payloads.decided:
                self._stream.tag_next(self._payloads.decided.popleft())
                parts.append(self._stream.take(self._stream.held).copy())
        sent = np.concatenate(parts)
        return np.pad(sent, (0, max(self._slot - len(sent), 0)))

    def air(self, samples, decoded=()):
        """Bob hears `samples`, and his decoder gives the payloads `decoded`."""
        times = self._heard + np.arange(len(samples))
        hiss = self.noise_level * noise(self.rng.integers(1 << 30), len(samples))
        tone = self.carrier * np.exp(2j * np.pi * 0.47 * times)
        with np.errstate(invalid="ignore"):
            heard = (self.gain * (samples + hiss + tone) + self.dc).astype(np.complex64)
        self._heard += len(samples)
        self._clock.steady_s += len(samples) / self._rate_hz
        self._clock.error_s = self.bobs_error_s
        self.verifier.add_bursts(self._receiver.feed(heard), self._heard)
        for payload in decoded:
            self.verifier.payloads.add(payload)
        self.passed.update(v.payload for v, _ in self.verifier.verdicts() if v.payload)

    def send(self, payload=None):
        payload = payload or self.payload()
        self.last_on_air = self.tag(self.burst(), [payload]), [payload]
        self.air(*self.last_on_air)
        return payload

    def foreign(self, count):
        return np.concatenate([np.pad(self.burst(), 150) for _ in range(count)])


def glitch(scene):
    samples = scene.tag(scene.burst(), [payload := scene.payload()])
    samples[scene.rng.integers(len(samples) - 50) :][:50] = scene.rng.choice([np.nan, np.inf, 1e30])
    scene.air(samples, [payload])


def dropout(scene):
    gain, scene.gain = scene.gain, 0
    scene.send()
    scene.gain = gain


def noise_step(scene):
    scene.noise_level = NOISE_LEVEL * scene.rng.choice([0.1, 0.5, 2])


def gain_step(scene):
    scene.gain = scene.rng.choice([0.1, 1, 10])


def dc_step(scene):
    scene.dc = scene.rng.choice([0, 0.3j, -2])


def carrier_step(scene):
    scene.carrier = 0 if scene.carrier else 0.5


def foreign_flood(scene):
    scene.air(scene.foreign(30), [scene.rng.bytes(100) for _ in range(15)])


def foreign_payloads(scene):
    for _ in range(5000):
        scene.verifier.payloads.add(scene.rng.bytes(4))


def packets_not_decoded(scene):
    for _ in range(3):
        scene.air(scene.tag(scene.burst(), [scene.payload()]))


def bursts_not_heard(scene):
    for _ in range(3):
        scene.air(0 * scene.tag(scene.burst(), [payload := scene.payload()]), [payload])


def payload_decoded_too_late(scene):
    scene.air(scene.tag(scene.burst(), [payload := scene.payload()]))
    for _ in range(6):
        scene.send()
    scene.verifier.payloads.add(payload)


def replay(scene):
    scene.send(scene.rng.bytes(100))
    for _ in range(2):
        scene.air(*scene.last_on_air)


def payload_lost_before_the_tagger(scene):
    scene.air(scene.tag(scene.burst(), []))


def burst_lost_before_the_tagger(scene):
    scene.air(scene.tag(np.zeros(0), [scene.payload()]))


def silent_packet(scene):
    scene.air(scene.tag(0 * scene.burst(), [scene.payload()]))


def wrong_length_tag(scene):
    share = scene.rng.choice([0, 0.5, 2])
    scene.air(scene.tag(scene.burst(), [payload := scene.payload()], share), [payload])


def wrong_clock(scene):
    error_s = scene.rng.choice([-3600, -10, 10, 3600])
    scene.alices_error_s, scene.bobs_error_s = error_s * scene.rng.permutation([1, 1, 0])[:2]
    for _ in range(scene.rng.choice([1, 70])):
        scene.send()
    scene.alices_error_s = scene.bobs_error_s = 0


def alice_crashes(scene):
    scene.start_alice()


def bob_restarts(scene):
    scene.verifier.files.close()
    scene.start_bob()
    scene.air(*scene.last_on_air)


MISHAPS = [
    *(glitch, dropout, noise_step, gain_step, dc_step, carrier_step),
    *(foreign_flood, foreign_payloads, packets_not_decoded, bursts_not_heard),
    *(payload_decoded_too_late, replay, payload_lost_before_the_tagger),
    *(burst_lost_before_the_tagger, silent_packet, wrong_length_tag),
    *(wrong_clock, alice_crashes, bob_restarts),
]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", RATES_HZ)
def test_the_packets_after_any_mishap_are_accepted(name, seed, key, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    scene, story = Scene(name, key, tmp_path, Clock(monkeypatch), rng), []
    for mishap in [noise_step, *rng.permutation(MISHAPS)]:
        story.append(mishap.__name__)
        mishap(scene)
        # The first packet may still be touched, as by a step at its very start.
        scene.send()
        before = scene.passed.copy()
        sent = Counter(scene.send() for _ in range(4))
        assert not sent - (scene.passed - before), " ".join(story)
        assert not scene.passed - scene.sent, " ".join(story)
    scene.verifier.files.close()
