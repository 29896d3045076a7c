"""Where each host lays its tag, and the timings that Bob tries for it."""

import numpy as np
import pytest
from gnuradio.tagpla.overlay.hosts.host import HostBurst
from gnuradio.tagpla.overlay.tags import PERIOD, Tags, best_match, fold
from scipy import stats

from support import air, modems
from support.modems import MODEMS, random_payloads, received, tag, verify
from support.paths import FIXTURES
from support.signals import noise

each_host = pytest.mark.parametrize("name", MODEMS)
PAYLOADS = random_payloads(6)


def accepted(key, samples, settings, payloads=PAYLOADS):
    heard = air.noisy(samples, 0.003)
    return [
        verdict.payload for verdict in verify(key, heard, settings, payloads) if verdict.payload
    ]


def bare_burst(name, samples):
    host = MODEMS[name].settings().make_host()
    margin = 3 * host.cell
    return HostBurst(np.pad(samples, margin).astype(np.complex64), margin, host)


@each_host
@pytest.mark.parametrize("size", [100, 1000])
def test_a_lost_start_costs_no_packet(key, name, size):
    modem, payloads = MODEMS[name], random_payloads(3, size)
    sent = air.start_lost(tag(key, modem.stream(payloads), modem.settings(), payloads))
    assert accepted(key, sent, modem.settings(), payloads) == payloads


@pytest.mark.parametrize("name", ["fsk", "psk"])
def test_a_hidden_end_costs_no_packet(key, name):
    modem = MODEMS[name]
    sent = tag(key, modem.stream(PAYLOADS), modem.settings(), PAYLOADS)
    for burst in received(sent, modem.settings()):
        sent[burst.position + burst.sample_count - 9 * modems.SPS :][:100] = 0
    assert accepted(key, sent, modem.settings()) == PAYLOADS


@pytest.mark.parametrize("name", ["fsk", "psk"])
@pytest.mark.parametrize("error", [-0.005, 0.005])
def test_the_symbol_rate_may_be_off_before_the_tagger_or_after_it(key, name, error):
    settings, plain = MODEMS[name].settings(), MODEMS[name].stream(PAYLOADS)
    before = tag(key, air.rate_off(plain, error), settings, PAYLOADS)
    after = air.rate_off(tag(key, plain, settings, PAYLOADS), error)
    assert accepted(key, before, settings) == accepted(key, after, settings) == PAYLOADS
    assert not any(burst.host.mismatch(burst) for burst in received(before, settings))


def test_a_psk_rate_that_is_further_off_is_named():
    (samples,) = MODEMS["psk"].bursts(PAYLOADS[:1])
    burst = bare_burst("psk", air.resampled(samples, 1 / 1.02))
    assert "looks like 2.55e+05 Hz" in burst.host.mismatch(burst)


def test_a_psk_tag_is_read_through_fades(key):
    """At 1,200 baud, each burst meets several. Its bounds are given, to test the host alone."""
    settings = MODEMS["psk"].settings(sample_rate_hz=4800, symbol_rate_hz=1200)
    host = settings.make_host()
    tags = Tags(key, host)
    for seed, samples in enumerate(MODEMS["psk"].bursts(PAYLOADS)):
        burst = HostBurst(np.pad(samples, (24, 0)), 24 + 20, host)
        burst = burst._replace(samples=np.pad(burst.samples, (0, 20)))
        added = host.tag_waveform(burst, lambda n, power: tags.values(n, 0, b"") * power**0.5)
        heard = air.noisy(air.faded(burst.samples + added, 4800, seed=seed), 0.01)
        burst = burst._replace(samples=heard)
        senders = fold(host.residuals(burst)[0].values)[0]
        assert best_match(tags.of_sender(0, 1), senders).p_value < 1e-15
        assert host.mismatch(burst) is None


@each_host
@pytest.mark.parametrize("size", [10, 100, 1500])
def test_the_priors_add_up_to_one_and_the_search_is_bounded(name, size):
    burst = bare_burst(name, MODEMS[name].bursts(random_payloads(1, size))[0])
    layouts = burst.host.residuals(burst)
    assert all(len(values) == len(priors) and priors.min() > 0 for values, priors in layouts)
    assert sum(priors.sum() for _, priors in layouts) == pytest.approx(1)
    assert sum(len(values) * min(values.shape[1] // 2, PERIOD) for values, _ in layouts) < 10_000


@each_host
def test_every_timing_has_a_uniform_p_value_under_a_foreign_key(key, wrong_key, name):
    modem = MODEMS[name]
    sent = tag(wrong_key, modem.stream(PAYLOADS), modem.settings(), PAYLOADS)
    found = []
    for burst in received(air.noisy(sent, 0.01), modem.settings()):
        for values, _ in burst.host.residuals(burst):
            for row in np.concatenate(fold(values)):
                tags = Tags(key, burst.host).of_sender(4 * len(found), 4)
                found += [best_match(each[None], row[None]) for each in tags]
    positive = [2 * match.p_value for match in found if match.statistic]
    assert len(positive) > 60 and stats.kstest(positive, "uniform").pvalue > 1e-3


@each_host
@pytest.mark.parametrize("length", [0, 1, 9, 45, 200, 3000])
def test_silence_a_carrier_an_impulse_and_noise_raise_nothing(name, length):
    impulse = np.arange(length) == 0
    for samples in (np.zeros(length), np.ones(length), impulse, noise(1, length)):
        burst = bare_burst(name, samples)
        with np.errstate(all="ignore"):
            added = burst.host.tag_waveform(burst, lambda count, power: np.full(count, power**0.5))
            layouts, mismatch = burst.host.residuals(burst), burst.host.mismatch(burst)
        assert added.shape == burst.samples.shape and np.isfinite(added).all()
        assert all(np.isfinite(values).all() for values, _ in layouts)
        assert mismatch or samples.any()


@each_host
@pytest.mark.parametrize(("size", "is_weak"), [(20, True), (100, False)])
def test_only_a_short_burst_is_said_to_get_a_weak_tag(name, size, is_weak):
    (samples,) = MODEMS[name].bursts(random_payloads(1, size))
    burst = bare_burst(name, samples[:600] if is_weak else samples)
    assert burst.host.is_tag_weak(burst) == is_weak


@pytest.mark.parametrize("name", ["fsk", "psk"])
def test_recordings_of_version_2_verify(key, name):
    counts = np.fromfile(FIXTURES / f"overlay_v2_{name}.cs8", np.int8)
    samples = (counts / np.float32(64)).view(np.complex64)
    settings = MODEMS[name].settings(time_s=1e6)
    assert accepted(key, samples, settings, PAYLOADS[:1]) == PAYLOADS[:1]
