"""The overlay on GNU Radio's own modems, whose receivers are the judges."""

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import Key
from gnuradio.tagpla.overlay.tags import Tags, best_match, fold
from scipy import signal, stats

from support import modems
from support.link import words
from support.modems import MODEMS, random_payloads, tag, verify
from support.rates import most_by_chance
from support.signals import noise

each_host = pytest.mark.parametrize("name", MODEMS)
#: Where each stock receiver loses one untagged packet of 100 bytes in ten.
THRESHOLDS_DB = {"ofdm": 18.0, "fsk": 15.0, "psk": 11.9}
PAYLOADS = random_payloads(8)


def tagged(key, name, payloads=PAYLOADS, is_bound=True, **options):
    modem = MODEMS[name]
    return tag(key, modem.stream(payloads), modem.settings(**options), payloads * is_bound)


def verdicts_on(key, name, samples, payloads=PAYLOADS, snr_db=30, state=":memory:", **options):
    modem = MODEMS[name]
    return verify(key, modem.channel(samples, snr_db), modem.settings(**options), payloads, state)


@each_host
def test_it_costs_under_half_a_decibel_and_what_decodes_is_accepted(key, name):
    modem, payloads, snr_db = MODEMS[name], random_payloads(400), THRESHOLDS_DB[name]
    plain, sent = modem.stream(payloads), tagged(key, name, payloads)
    before = len(modem.packets(modem.channel(plain, snr_db), 100))
    after = len(modem.packets(modem.channel(sent, snr_db + 0.5), 100))
    assert 330 < before < 385 and 400 - after <= most_by_chance(400, 1 - before / 400)
    decoded = modem.packets(heard := modem.channel(sent, snr_db), 100)
    passed = [v.payload for v in verify(key, heard, modem.settings(), decoded) if v.payload]
    assert set(passed) <= set(decoded)
    assert len(decoded) - len(passed) <= most_by_chance(len(decoded), 0.01)


def test_ofdm_shows_its_sender_8_db_below_where_it_decodes(key):
    sent = tagged(key, "ofdm", random_payloads(300), is_bound=False)
    accepted = words(verdicts_on(key, "ofdm", sent, None, 10)).count("accepted")
    assert 300 - accepted <= most_by_chance(300, 0.1)


@each_host
def test_airtime_and_spectrum_stay(key, name):
    payloads = random_payloads(50)
    plain, sent = MODEMS[name].stream(payloads), tagged(key, name, payloads)
    assert not sent[: modems.GAP].any() and len(sent) == len(plain)
    assert np.abs(sent - plain).max() > 0.05
    for edge in np.linspace(MODEMS[name].band_edge, 0.48, 8):
        assert modems.out_of_band_db(sent, edge) - modems.out_of_band_db(plain, edge) < 1


@each_host
def test_only_alices_own_packets_pass(key, name):
    modem, sent, others = MODEMS[name], tagged(key, name), random_payloads(8, seed=2)
    assert [v.payload for v in verdicts_on(key, name, sent)] == PAYLOADS
    plain, forged = modem.stream(PAYLOADS), modem.stream(others)
    altered = [bytes([payload[0] ^ 1]) + payload[1:] for payload in PAYLOADS]
    gains = np.divide(sent, plain, out=np.ones_like(sent), where=np.abs(plain) > 0.05)
    for samples, payloads, options in (
        (plain, PAYLOADS, {}),
        (tagged(Key.generate(), name), PAYLOADS, {}),
        (tagged(key, name, is_bound=False), PAYLOADS, {}),
        (sent, altered, {}),
        (forged + sent - plain, others, {}),
        (forged * gains, others, {}),
        (sent, PAYLOADS, {"time_s": modems.TIME_S + 3600}),
        (sent, None, {"time_s": modems.TIME_S + 2.2}),
    ):
        found = words(verdicts_on(key, name, samples, payloads, **options))
        assert len(found) == 8 and "accepted" not in found


@each_host
@pytest.mark.parametrize("payloads", [PAYLOADS, None], ids=["payload", "sender"])
def test_a_replay_fails_in_one_run_and_after_a_restart(key, name, payloads, tmp_path):
    sent, state = tagged(key, name), tmp_path / "state"
    twice = verdicts_on(key, name, np.tile(sent, 2), payloads and 2 * payloads, state=state)
    assert words(twice) == 8 * ["accepted"] + 8 * ["replayed"]
    again = verdicts_on(key, name, sent, payloads, state=state)
    assert words(again) == 8 * ["replayed"] and not any(v.payload for v in again)


@each_host
def test_losses_and_restarts_cost_no_later_packet(key, name):
    first = tagged(key, name)
    first[len(first) // 4 + 100 : len(first) // 2] = 0
    second = tagged(key, name, time_s=modems.TIME_S + 1.7)
    given = [*PAYLOADS[:2], PAYLOADS[5], PAYLOADS[7], b"forged", *PAYLOADS]
    verdicts = verdicts_on(key, name, np.concatenate([first, second]), given)
    # A lost packet may be taken for a later one with the same bytes.
    assert sorted(v.payload for v in verdicts if v.payload) == sorted(given[:4] + PAYLOADS)
    assert words(verdicts).count("corrupt") == 2


@each_host
@pytest.mark.parametrize("covers", ["payload", "sender"])
def test_forgers_pass_no_more_often_than_a_loose_target(key, name, covers):
    payloads = random_payloads(400, seed=3)
    given, sent = payloads if covers == "payload" else None, tagged(Key(bytes(32)), name, payloads)
    found = verdicts_on(key, name, sent, given, false_accept=0.2, tolerance_s=0.1)
    assert len(found) == 400 and words(found).count("accepted") <= most_by_chance(400, 0.2)


@each_host
def test_one_hypothesis_has_a_uniform_p_value(key, name):
    modem = MODEMS[name]
    host = modem.settings().make_host()
    bursts = modems.bursts_in(modem.channel(modem.stream(random_payloads(400)), 20), host)
    tags = Tags(key, host).of_sender(0, 400)
    found = [
        best_match(tags[i, None], fold(host.residuals(b)[0].values)[0, :1])
        for i, b in enumerate(bursts)
    ]
    positive = [2 * match.p_value for match in found if match.statistic]
    assert len(positive) > 150 and stats.kstest(positive, "uniform").pvalue > 1e-3


@each_host
@pytest.mark.parametrize(("up", "down", "cycles"), [(5, 2, 0.21), (6, 1, -0.3), (1, 1, 0.1)])
def test_other_rates_offsets_and_dc(key, name, up, down, cycles):
    modem = MODEMS[name]
    options = {"sample_rate_hz": 1e6 * up / down, "fft_length": 64 * up // down}
    settings = modem.settings(**options, prefix_length=16 * up // down)
    plain = signal.resample_poly(modem.stream(PAYLOADS), up, down).astype(np.complex64)
    sent = tag(key, plain, settings, PAYLOADS) * np.exp(2j * np.pi * cycles * np.arange(len(plain)))
    level = (modem.noise_band * up / down / 10 ** (THRESHOLDS_DB[name] / 10 + 0.3)) ** 0.5
    heard = 1e-3 * (sent + level * noise(1, len(sent)) + 0.5)
    assert [v.payload for v in verify(key, heard, settings, PAYLOADS)] == PAYLOADS


@each_host
def test_long_packets_under_clock_error(key, name):
    modem, payloads = MODEMS[name], random_payloads(6, 1500)
    heard = modem.channel(tagged(key, name, payloads), THRESHOLDS_DB[name] + 2, ppm=-80)
    assert [v.payload for v in verify(key, heard, modem.settings(), payloads)] == payloads


@pytest.mark.parametrize("name", ["ofdm", "fsk"])
@pytest.mark.parametrize("lead", [0, 1000])
def test_packets_with_no_gap_are_parted_by_their_preambles(key, name, lead):
    modem, payloads = MODEMS[name], [*random_payloads(10), *random_payloads(5, 230), *PAYLOADS[:1]]
    train = np.concatenate([np.zeros(lead), *(modem.bursts([p])[0] for p in payloads)])
    sent = tag(key, train.astype(np.complex64), modem.settings(), payloads)
    assert [v.payload for v in verdicts_on(key, name, sent, payloads, 20)] == payloads


@each_host
def test_bad_samples_are_never_accepted_and_cost_only_their_bursts(key, name):
    junk = [noise(1, 200_000) / 30, np.zeros(5000), np.full(5000, np.nan), np.zeros(5000)]
    junk += [np.full(5000, 1e30), np.zeros(500), np.full(5000, np.inf)]
    settings = MODEMS[name].settings()
    verdicts = verify(key, np.concatenate([*junk, tagged(key, name)]), settings, PAYLOADS)
    assert [v.payload for v in verdicts if v.verdict == "accepted"] == PAYLOADS
    assert verify(key, noise(1, 100_000), settings) == []


@each_host
def test_chunking_changes_nothing(key, name):
    modem = MODEMS[name]
    heard, host = modem.channel(tagged(key, name), 15), modem.settings().make_host()
    finder = modems.BurstFinder(host)
    cut = [burst for part in np.array_split(heard, 401) for burst in finder.feed(part)]
    whole = modems.bursts_in(heard, host)
    assert len(whole) == 8
    for one, other in zip(whole, cut + finder.flush(), strict=True):
        assert one.position == other.position and np.array_equal(one.samples, other.samples)


def test_a_long_run_of_forged_payloads_does_not_hide_the_next_true_one(key):
    modem, forged = MODEMS["ofdm"], random_payloads(1500, seed=5)
    before = modem.stream(forged)
    sent = tagged(key, "ofdm", time_s=modems.TIME_S + len(before) / 1e6)
    verdicts = verdicts_on(key, "ofdm", np.concatenate([before, sent]), forged + PAYLOADS)
    assert [v.payload for v in verdicts if v.payload] == PAYLOADS


@each_host
def test_an_impulse_or_a_cut_end_costs_no_burst(key, name):
    sent = tagged(key, name)[: -modems.GAP - 12]
    sent[modems.GAP + 485 :: (len(sent) + 12) // 8] += 8
    assert [v.payload for v in verify(key, sent, MODEMS[name].settings(), PAYLOADS)] == PAYLOADS


def test_bpsk_carriers_get_the_stronger_tag_that_their_lower_snr_needs(key):
    modem, payloads = modems.BPSK_OFDM, random_payloads(200)
    heard = modem.channel(tag(key, modem.stream(payloads), modem.settings(), payloads), 13)
    decoded = modem.packets(heard, 100)
    missed = len(decoded) - words(verify(key, heard, modem.settings(), decoded)).count("accepted")
    assert len(decoded) > 140 and missed <= most_by_chance(len(decoded), 0.01)
