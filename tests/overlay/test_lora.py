"""LoRa, under the noise and with SoftLoRa as its judge."""

import importlib.util

import numpy as np
import pytest

from support import air
from support.lora import Mode
from support.modems import random_payloads, received, tag, verify
from support.rates import most_by_chance

SF7 = Mode(7)


def tagged(key, mode, count, gap_chirps=12.3, size=20):
    payloads = random_payloads(count, size)
    return payloads, tag(key, mode.stream(payloads, gap_chirps), mode.settings(), payloads)


def accepted(key, mode, heard, payloads, **options):
    verdicts = verify(key, heard.astype(np.complex64), mode.settings(**options), payloads)
    return [verdict.payload for verdict in verdicts if verdict.payload]


@pytest.mark.skipif(not importlib.util.find_spec("softlora"), reason="needs softlora")
def test_softlora_loses_under_half_a_decibel_and_what_it_decodes_is_accepted(key):
    payloads, sent = tagged(key, SF7, 30)
    heard = SF7.noisy(SF7.off_tune(sent, 10), -7)
    before = set(SF7.decode(SF7.noisy(SF7.off_tune(SF7.stream(payloads), 10), -7.5)))
    # LoRa's CRC lets a wrong payload through now and then.
    after = [payload for payload in SF7.decode(heard) if payload in payloads]
    assert len(before) > 15
    # Both had the same noise, so this is a sign test on the packets that only one of them gave.
    assert len(before - set(after)) <= most_by_chance(len(before ^ set(after)), 0.5)
    assert len(after) - len(accepted(key, SF7, heard, after)) <= most_by_chance(len(after), 0.02)


@pytest.mark.parametrize(
    ("factor", "snr_db", "ppm"),
    [(7, -6, -10), (8, -9, 10), (9, -11.5, -10), (10, -14, 10), (11, -17, -10), (12, -19.5, 10)],
)
def test_every_spreading_factor_far_under_the_noise_and_off_tune(key, factor, snr_db, ppm):
    mode = Mode(factor, oversampling=1.25)
    payloads, sent = tagged(key, mode, 2, gap_chirps=3.4)
    heard = mode.noisy(mode.off_tune(sent, ppm, drift_hz_per_s=20), snr_db)
    verdicts = verify(key, heard, mode.settings(), payloads)
    assert [verdict.payload for verdict in verdicts] == payloads
    assert verdicts[0].sample == pytest.approx(3.4 * mode.chirp_samples, abs=3)
    assert verdicts[0].snr_db == pytest.approx(snr_db - 10 * np.log10(1.25), abs=2)


def test_the_clocks_drift_is_not_taken_for_the_carriers_in_the_slowest_mode():
    mode = Mode(12)
    heard = mode.noisy(mode.stream(random_payloads(24, 20), 4.3), -18)
    drifts = [burst.reading.lines[2:] for burst in received(heard, mode.settings())]
    assert len(drifts) == 24 and np.abs(drifts).max() < 0.015


def test_a_decoder_loses_a_third_of_a_decibel_of_each_peak_and_the_envelope_stays(key):
    payloads, sent = tagged(key, SF7, 10)
    plain = SF7.stream(payloads)
    np.testing.assert_allclose(np.abs(sent), np.abs(plain), atol=1e-5)
    for start, stop in air.spans(plain):
        data = start + round(12.25 * SF7.chirp_samples)
        assert np.array_equal(sent[start : data - 1], plain[start : data - 1])
        peaks = (sent[data:stop] * plain[data:stop].conj()).reshape(-1, 256).mean(axis=1)
        assert -0.4 < 10 * np.log10(np.mean(np.abs(peaks) ** 2)) < -0.3


@pytest.mark.parametrize(
    ("mode", "gap_chirps", "size"),
    [
        (Mode(7), 0, 20),
        (Mode(7), 0.3, 255),
        (Mode(7, upchirps=6), 2, 20),
        (Mode(7, upchirps=300), 5, 20),
        (Mode(7, oversampling=1), 5.5, 20),
        (Mode(7, 500e3, oversampling=4.8), 5, 20),
    ],
    ids=["no gap", "longest", "least preamble", "long preamble", "critical rate", "500 kHz"],
)
def test_packets_and_rates_of_every_shape(key, mode, gap_chirps, size):
    payloads, sent = tagged(key, mode, 3, gap_chirps, size)
    assert accepted(key, mode, mode.noisy(mode.off_tune(sent, 10), -4), payloads) == payloads


@pytest.mark.parametrize("fault", ["dc", "neighbour", "other factor", "own phases", "limiter"])
def test_real_air(key, fault):
    mode = Mode(7, oversampling=8)
    payloads, sent = tagged(key, mode, 3)
    turns = np.arange(len(sent)) / mode.rate_hz
    if fault == "dc":
        sent = sent + 100
    elif fault == "neighbour":
        sent = sent + 30 * np.roll(sent, 5000) * np.exp(2j * np.pi * 200e3 * turns)
    elif fault == "other factor":
        sent = sent + np.resize(Mode(9, oversampling=8).stream(payloads[:1], 1), len(sent))
    elif fault == "own phases":
        # Some modulators begin each chirp at a phase that depends on its symbol.
        for start, stop in air.spans(sent):
            rows = sent[start + round(12.25 * mode.chirp_samples) : stop].reshape(-1, 1024)
            rows *= np.exp(1j * np.arange(len(rows)) ** 2)[:, None]
    else:
        sent = air.hard_limited(sent)
    heard = mode.noisy(sent, 0) * np.exp(2j * np.pi * 150e3 * turns * (fault != "dc"))
    offset_hz = None if fault == "dc" else 150e3
    assert accepted(key, mode, heard, payloads, offset_hz=offset_hz) == payloads


def test_a_preamble_alone_is_no_burst_and_a_cut_packet_is_one():
    burst = SF7.burst(bytes(20))
    assert received(np.pad(burst[: 256 * 13], 3000), SF7.settings()) == []
    (cut,) = received(np.pad(burst[:9000], (3000, 0)), SF7.settings())
    assert cut.position == 3000 and 8700 < cut.length <= 9000


def test_chirps_that_never_end_are_cut_off(caplog):
    burst = SF7.burst(bytes(20))
    endless = np.concatenate([burst[: 3136 + 256], np.tile(burst[3136 : 3136 + 2048], 140)])
    (cut,) = received(np.pad(endless, 3000), SF7.settings())
    assert cut.length < 1050 * 256 and "too long" in caplog.text
