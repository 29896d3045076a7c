"""The overlay's tag, as judged by decoders that we did not write."""

import shutil

import numpy as np
import pytest
from gnuradio.tagpla.overlay.hosts.host import HostBurst
from gnuradio.tagpla.overlay.settings import OverlaySettings

from support import air, decoders, trials, wifi
from support.decoders import PROTOCOLS, TIME_S
from support.link import words
from support.modems import out_of_band_db, random_payloads, tag, verify
from support.paths import RECORDINGS, needs_recordings
from support.rates import most_by_chance

WIFI = OverlaySettings.of(host="ofdm", sample_rate_hz=20e6, time_s=TIME_S)
DMR = OverlaySettings.of(host="fsk", sample_rate_hz=48e3, symbol_rate_hz=4800, time_s=TIME_S)
#: The share of clean frames that Dire Wolf loses with no tag.
CLEAN_LOSSES = {"ais": 0.05, "g3ruh": 0.01}


def case(name, *values, is_slow=False):
    marks = [PROTOCOLS[name].needs_program]
    if is_slow:
        marks.append(pytest.mark.slow)
    return pytest.param(name, *values, marks=marks)


def accepted(key, samples, settings, payloads):
    return [
        verdict.payload for verdict in verify(key, samples, settings, payloads) if verdict.payload
    ]


@pytest.mark.parametrize(
    ("name", "size", "count"),
    [
        case("ais", 21, 30),
        case("aprs", 4, 4),
        case("aprs", 1500, 1, is_slow=True),
        case("g3ruh", 4, 20),
        case("g3ruh", 1500, 2),
        case("pocsag", 4, 3),
        case("wh24", 3, 20),
        case("flex", 2, 10),
        case("flex", 500, 3),
    ],
)
def test_at_high_snr_every_packet_decodes_and_is_accepted(key, name, size, count):
    protocol = PROTOCOLS[name]
    payloads = protocol.payloads(count, size)
    plain = protocol.stream(payloads)
    sent = tag(key, plain, protocol.settings(), payloads)
    heard = air.noisy(sent, protocol.noise_power(30))
    allowed = most_by_chance(count, CLEAN_LOSSES.get(name, 0))
    assert count - len(trials.decoded_of(protocol, heard, payloads)) <= allowed
    assert accepted(key, heard, protocol.settings(), payloads) == payloads
    for edge in (0.05, 0.1, 0.15, 0.2, 0.3, 0.4):
        assert out_of_band_db(sent, edge) - out_of_band_db(plain, edge) < 1


@pytest.mark.parametrize(
    ("name", "count"),
    [
        case("ais", 300),
        case("wh24", 60),
        case("g3ruh", 200, is_slow=True),
        case("aprs", 50, is_slow=True),
        case("pocsag", 30, is_slow=True),
    ],
)
def test_the_tag_costs_under_half_a_decibel(key, name, count):
    protocol, snr_db = PROTOCOLS[name], trials.THRESHOLDS_DB[name]
    payloads = protocol.payloads(count, min(protocol.size, 21))
    plain = protocol.stream(payloads)
    sent = tag(key, plain, protocol.settings(), payloads)
    before, after = (
        set(trials.decoded_of(protocol, air.noisy(samples, protocol.noise_power(snr)), payloads))
        for samples, snr in ((plain, snr_db), (sent, snr_db + 0.5))
    )
    assert len(before) > count / 4
    # Both had the same noise, so this is a sign test on the packets that only one of them gave.
    assert len(before - after) <= most_by_chance(len(before ^ after), 0.5)


@pytest.mark.parametrize(
    ("name", "channel", "count"),
    [
        *(case("ais", channel, 100) for channel in trials.MARGINS_DB if channel != "dongle"),
        case("ais", "dongle", 10),
        case("wh24", "threshold", 40),
        case("g3ruh", "fading", 40),
        case("aprs", "fading", 25, is_slow=True),
        case("pocsag", "fading", 15, is_slow=True),
        case("pocsag", "rate off", 6, is_slow=True),
    ],
)
def test_what_decodes_is_accepted(key, name, channel, count):
    reception = trials.receive(key, name, PROTOCOLS[name].payloads(count), channel)
    decoded, passed = reception.decoded, trials.accepted(key, reception)
    assert len(decoded) > count / 4 and set(passed) <= set(decoded)
    assert len(decoded) - len(passed) <= most_by_chance(len(decoded), 0.05)


@pytest.mark.parametrize("name", ["ais", "wh24"])
@pytest.mark.parametrize("covers", ["payload", "sender"])
def test_the_envelope_keeps_within_its_headroom_and_above_a_level_gate(key, name, covers):
    protocol = PROTOCOLS[name]
    payloads = protocol.payloads(30)
    plain = protocol.stream(payloads)
    sent = tag(
        key, plain, protocol.settings(covers=covers), payloads if covers == "payload" else None
    )
    gains = np.abs(sent[plain != 0] / plain[plain != 0])
    assert 1.1 < gains.max() < 10 ** (2 / 20)
    assert gains.min() > (0.8 if name == "wh24" else 0.74)


@pytest.mark.parametrize("name", ["ais", "aprs", "pocsag"])
def test_the_options_are_not_blamed_for_tones_fades_or_a_slightly_wrong_rate(name):
    protocol = PROTOCOLS[name]
    host = protocol.settings().make_host()
    for seed, payload in enumerate(protocol.payloads(4)):
        sent, margin = protocol.burst(payload), 3 * host.cell
        for changed in (sent, air.faded(sent, protocol.rate_hz, seed=seed), air.rate_off(sent)):
            heard = air.noisy(np.pad(changed, margin), protocol.noise_power(25), seed)
            assert host.mismatch(HostBurst(heard / heard.std(), margin, host)) is None


def test_a_channel_filter_that_is_off_tune_does_not_drown_the_tag(key):
    protocol = PROTOCOLS["wh24"]
    payloads = protocol.payloads(10)
    sent = tag(key, protocol.stream(payloads), protocol.settings(), payloads)
    # One tone comes through 3 dB stronger than the other.
    tilted = np.convolve(sent, [0.11j, 1, -0.11j], "same").astype(np.complex64)
    heard = air.noisy(tilted, protocol.noise_power(30))
    assert accepted(key, heard, protocol.settings(), payloads) == payloads


def test_bursts_as_short_as_dmrs_are_tagged_with_a_warning(key, caplog):
    levels = np.random.default_rng(1).choice([-3, -1, 1, 3], (10, 132))
    cycles = [decoders.gaussian_pulses(row, 10, 0.5) * 648 / 48e3 for row in levels]
    plain = np.pad([decoders.frequency_modulated(row) for row in cycles], ((0, 0), (780, 780)))
    payloads = random_payloads(10, 27)
    heard = air.noisy(tag(key, plain.ravel(), DMR, payloads), 0.25 * 10 / 10**2.2)
    assert accepted(key, heard, DMR, payloads) == payloads
    assert "a harmless tag is weak" in caplog.text


@needs_recordings
@pytest.mark.skipif(not shutil.which("dsdccx"), reason="needs dsdccx")
def test_a_real_dmr_call_decodes_as_before(key):
    plain = np.fromfile(RECORDINGS / "dmr_call_48k.sigmf-data", np.complex64)
    sent = tag(key, plain, DMR)
    before, after = (
        sum("12345678>G" in line for line in decoders.dmr_calls(x)) for x in (plain, sent)
    )
    assert after >= before > 5
    assert words(verify(key, sent, DMR)).count("accepted") == 26


@pytest.mark.parametrize("size", [110, 300, 1500])
def test_wifi_at_54_megabits_keeps_its_evm(key, size):
    data, payloads = wifi.random_data(10, size), random_payloads(10)
    sent = tag(key, wifi.stream(data), WIFI, payloads)
    assert wifi.evm_db(wifi.rows(sent, 10), data).max() < -30
    assert accepted(key, air.noisy(sent, 0.01), WIFI, payloads) == payloads


def test_wifi_that_an_older_release_tagged_over_its_training_still_verifies(key, monkeypatch):
    data, payloads = wifi.random_data(5), random_payloads(5)
    with monkeypatch.context() as patch:
        patch.setattr(type(WIFI.make_host()), "_training", lambda *_: 0)
        sent = tag(key, wifi.stream(data), WIFI, payloads)
    assert wifi.evm_db(wifi.rows(sent, 5), data).max() > -30
    assert accepted(key, air.noisy(sent, 0.01), WIFI, payloads) == payloads
