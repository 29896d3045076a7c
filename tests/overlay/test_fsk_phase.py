"""FSK with the tag on its phase, through a hard limiter and into other projects' decoders."""

import numpy as np
import pytest

from support import air, decoders, modems, trials
from support.decoders import PROTOCOLS
from support.modems import out_of_band_db, random_payloads, received, tag, verify
from support.rates import most_by_chance

AIS = PROTOCOLS["ais"]


def limited_pair(key, modem, payloads):
    plain = modem.stream(payloads)
    sent = tag(key, plain, modem.settings(tag_on="phase"), payloads)
    np.testing.assert_allclose(np.abs(sent), np.abs(plain), atol=1e-3)
    return air.hard_limited(plain), air.hard_limited(sent)


def check(key, modem, payloads, decode, channel, snr_db):
    plain, sent = limited_pair(key, modem, payloads)
    heard = channel(sent, snr_db + 0.5)
    before, after = (set(decode(x)) & set(payloads) for x in (channel(plain, snr_db), heard))
    assert len(before) > len(payloads) / 3
    # Both had the same noise, so this is a sign test on the packets that only one of them gave.
    assert len(before - after) <= most_by_chance(len(before ^ after), 0.5)
    decoded = [payload for payload in payloads if payload in after]
    verdicts = verify(key, heard, modem.settings(tag_on="phase"), decoded)
    assert len(after - {each.payload for each in verdicts}) <= most_by_chance(len(after), 0.05)
    for edge in (0.15, 0.2, 0.3, 0.4):
        assert out_of_band_db(sent, edge) - out_of_band_db(plain, edge) < 1


@pytest.mark.parametrize(
    ("name", "count"),
    [
        pytest.param(name, count, marks=PROTOCOLS[name].needs_program)
        for name, count in (("ais", 150), ("g3ruh", 40), ("pocsag", 8))
    ],
)
def test_foreign_decoders_lose_under_half_a_decibel_and_bob_accepts(key, name, count):
    protocol = PROTOCOLS[name]

    def channel(samples, snr_db):
        return air.noisy(samples, protocol.noise_power(snr_db))

    snr_db = trials.THRESHOLDS_DB[name]
    check(key, protocol, protocol.payloads(count), protocol.decode, channel, snr_db)


@pytest.mark.parametrize(
    ("modem", "size", "snr_db"),
    [(modems.MODEMS["fsk"], 10, 12.7), (modems.BLE, 37, 12.3)],
    ids=["gmsk", "ble"],
)
def test_stock_demodulators_lose_under_half_a_decibel_and_bob_accepts(key, modem, size, snr_db):
    payloads = random_payloads(80, size)
    check(key, modem, payloads, lambda x: modem.packets(x, size), modem.channel, snr_db)


def test_the_limiter_does_remove_a_tag_on_the_amplitude(key):
    payloads = AIS.payloads(5)
    heard = air.hard_limited(tag(key, AIS.stream(payloads), AIS.settings(), payloads))
    heard = air.noisy(heard, AIS.noise_power(25))
    assert not any(each.payload for each in verify(key, heard, AIS.settings(), payloads))


@pytest.mark.parametrize("fault", ["fading", "start lost", "rate off", "echo", "off tune"])
def test_real_air(key, fault):
    payloads = AIS.payloads(12)
    sent = limited_pair(key, AIS, payloads)[1]
    sent = {
        "fading": lambda: air.faded(sent, AIS.rate_hz),
        "start lost": lambda: air.start_lost(sent),
        "rate off": lambda: air.rate_off(sent, -0.005),
        "echo": lambda: np.convolve(sent, [1, 0, 0, 0.4j], "same"),
        "off tune": lambda: sent * np.exp(2j * np.pi * 0.06 * np.arange(len(sent))),
    }[fault]()
    heard = air.noisy(sent.astype(np.complex64), AIS.noise_power(28 if fault == "fading" else 19))
    passed = [each.payload for each in verify(key, heard, AIS.settings(tag_on="phase"), payloads)]
    assert len(set(payloads) - set(passed)) <= (fault == "fading")


@pytest.mark.parametrize(("levels", "complaint"), [(2, None), (4, "needs two tones")])
def test_four_levels_are_named(levels, complaint):
    symbols = np.random.default_rng(1).choice(np.linspace(-1, 1, levels), 400)
    burst = decoders.frequency_modulated(decoders.gaussian_pulses(symbols, 5, 0.5) * 0.08)
    (found,) = received(np.pad(burst, 1000), AIS.settings(tag_on="phase"))
    objection = found.host.objection(found)
    assert complaint in objection if complaint else objection is None


def test_aprs_as_iq_is_sent_to_the_audio_host():
    aprs = PROTOCOLS["aprs"]
    (burst,) = received(aprs.stream(aprs.payloads(1)), aprs.settings(tag_on="phase"))
    assert "--host afsk" in burst.host.objection(burst)
