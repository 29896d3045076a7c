import numpy as np
import pytest
from gnuradio.tagpla.core.detection import Detector
from gnuradio.tagpla.core.modulation import random_frames
from gnuradio.tagpla.core.nonces import make_nonces, numbered
from gnuradio.tagpla.core.scheme import Observation
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.core.series import fold, generate_series
from gnuradio.tagpla.core.tbcr import PowerMeter
from gnuradio.tagpla.params import Conditions, Settings
from scipy import stats

from support.rates import most_by_chance
from support.signals import noise

KINDS = [(scheme, profile) for scheme in ("sca", "tbcr") for profile in ("hardened", "paper")]


def power(frames):
    return np.mean(np.abs(frames) ** 2, axis=-1)


def test_the_papers_example_of_a_series():
    a, b, c = 2, 3, 5
    order = np.array([[5, 3, 4, 1, 2, 6]]) - 1
    series = generate_series(np.array([[a, b, c]], np.complex64), order)
    assert series.tolist() == [[-b, c, -a, a, b, -c]]
    assert [half.tolist() for half in fold(series, order)] == [[[0, 0, 0]], [[4, 6, 10]]]


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_sca_keeps_unit_power_and_gives_its_message_back(key, profile, modulation):
    sca, nonces = make_scheme("sca", key, Settings(profile)), numbered(0, 500)
    messages = random_frames(np.random.default_rng(1).bytes, 500, 64, modulation)
    sent = sca.embed(sca.series(messages, nonces), nonces)
    _, read = sca.cancel(sent, nonces)
    assert sent.dtype == read.dtype == np.complex64
    assert power(sent).mean() == pytest.approx(1, abs=0.01)
    # Half of the paper's tag lands on the message, as 0 or ±ρt/ρs. The paired tag leaves none.
    assert np.abs(read - messages).max() == pytest.approx(1 / 3 * (profile == "paper"), abs=1e-6)


def test_a_digest_changes_the_tag_but_not_the_interleaver(key):
    sca = make_scheme("sca", key, Settings())
    digests = np.zeros((25, 24), np.uint8)
    digests[1:] = np.eye(24)
    nonces = make_nonces([7] * 25, digests)
    assert (sca.orders(nonces) == sca.orders(nonces)[0]).all()
    tags = sca.tags(nonces)
    assert np.abs(tags[1:] @ tags[0].conj()).max() < 0.5 * 128


def test_every_interleaver_is_equally_likely(key):
    orders = make_scheme("sca", key, Settings(length=4)).orders(numbered(0, 400_000))
    _, counts = np.unique(orders @ 8 ** np.arange(8), return_counts=True)
    assert stats.chisquare(np.pad(counts, (0, 40320 - len(counts)))).pvalue > 1e-4


@pytest.mark.parametrize("level", [1e-4, 1, 300])
def test_alice_forwards_at_unit_power_whatever_she_hears(key, level):
    heard = level * noise(1, 4000, 64) * np.abs(noise(2, 4000, 1))
    tbcr = make_scheme("tbcr", key, Settings())
    powers = power(tbcr.respond(heard, numbered(0, 4000), PowerMeter().measure(heard)))
    assert powers.mean() == pytest.approx(1, abs=0.04)
    # Fades are forwarded as fades, and the limiter holds peaks to 4·0.9 + 0.1 and a cross term.
    assert powers.min() < 0.15
    assert 3.6 < powers.max() < 4.2


def test_a_bad_challenge_gets_silence_and_spares_the_rest(key):
    heard, tbcr = noise(1, 6, 64), make_scheme("tbcr", key, Settings())
    heard[1, 5], heard[3, 0] = np.nan, np.inf
    with np.errstate(all="ignore"):
        response = tbcr.respond(heard, numbered(0, 6), PowerMeter().measure(heard))
    np.testing.assert_allclose(power(response), [1, 0, 1, 0, 1, 1], atol=0.35)
    assert not response[[1, 3]].any()


def test_hardened_tbcr_needs_no_reciprocity(key):
    tbcr, nonces, challenges = (
        make_scheme("tbcr", key, Settings()),
        numbered(0, 200),
        noise(1, 200, 64),
    )
    heard = challenges * noise(2, 200, 1)
    seen = Observation(tbcr.respond(heard, nonces, 1.0), nonces, challenges)
    assert Detector(tbcr, Conditions()).test(seen)[0].all()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, complex(0, np.inf)])
@pytest.mark.parametrize(("name", "profile"), KINDS)
def test_no_bad_value_is_accepted(key, name, profile, bad):
    scheme, nonces = make_scheme(name, key, Settings(profile)), numbered(0, 66)
    tags = np.broadcast_to(scheme.tags(nonces), (66, scheme.frame_length))
    frames = scheme.cancel(tags, nonces)[0] if name == "sca" else tags.copy()
    frames[np.arange(64), np.arange(64)] = bad
    frames[64] = 0
    seen = Observation(frames, nonces, noise(1, 66, 64), np.full(66, 1e-3, np.complex64))
    detector = Detector(scheme, Conditions(snr_db=20))
    accepted, statistic = detector.test(seen)
    assert accepted.tolist() == [False] * 65 + [True]
    assert (detector.p_values(statistic)[:64] == 1).all()


WAVEFORMS = {
    "impulse": np.eye(1, 64, dtype=np.complex64),
    "constant": np.ones((1, 64), np.complex64),
    "noise": noise(5, 1, 64),
}


@pytest.mark.parametrize("level", [1e-42, 3e-23, 1e19, 1e36])
@pytest.mark.parametrize("waveform", WAVEFORMS)
@pytest.mark.parametrize("name", ["sca", "tbcr"])
def test_the_bound_holds_at_the_ends_of_single_precision(key, name, waveform, level):
    count = 20_000
    frames = np.tile(WAVEFORMS[waveform] * np.float32(level), (count, 1))
    detector = Detector(make_scheme(name, key, Settings(false_accept=1e-3)), Conditions())
    challenges = np.tile(noise(6, 1, 64), (count, 1))
    accepted, statistic = detector.test(Observation(frames, numbered(0, count), challenges))
    assert accepted.sum() <= most_by_chance(count, 1e-3)
    assert stats.kstest(detector.p_values(statistic), "uniform").pvalue > 1e-4
