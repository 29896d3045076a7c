"""The receiver on the streams that radios really give."""

import numpy as np
import pytest
from scipy import signal

from support import link

PAYLOADS = link.short_payloads(8)
LONGEST = np.random.default_rng(1).bytes(1500)


@pytest.fixture(scope="module")
def bursts(key):
    return np.split(link.transmit(key, PAYLOADS), len(PAYLOADS))


def test_payloads_of_any_size_mix(key):
    payloads = [LONGEST[:size] for size in (0, 1, 1500, 2, 59, 60, 61, 1499, 0)] + [bytes(700)]
    assert (
        link.delivered(link.receive(key, link.impair(link.transmit(key, payloads), 8))) == payloads
    )


@pytest.mark.parametrize("ppm", [-100, -40, 40, 100])
def test_the_longest_frame_with_clock_error(key, ppm):
    received = link.impair(link.transmit(key, [LONGEST] * 3), 20, ppm=ppm, cfo_hz=-500 * ppm)
    verdicts = link.receive(key, received)
    assert link.delivered(verdicts) == [LONGEST] * 3
    assert [v.snr_db for v in verdicts] == pytest.approx([20] * 3, abs=0.7)


def test_the_longest_frame_with_a_wandering_carrier(key):
    sent = link.transmit(key, [LONGEST])
    wander = np.exp(2j * np.sin(2 * np.pi * 40 * np.arange(len(sent)) / 2e6))
    assert link.delivered(link.receive(key, link.impair(sent * wander, 10))) == [LONGEST]


@pytest.mark.parametrize("most_items", [97, 4096])
def test_chunking_changes_nothing(key, most_items):
    received = link.impair(link.transmit(key, [b"a", LONGEST, b"b"]), 7, cfo_hz=1e4)
    whole, cut = link.receive(key, received), link.receive(key, received, most_items)
    assert link.delivered(cut) == [b"a", LONGEST, b"b"]
    assert [v.sample for v in cut] == [v.sample for v in whole]
    assert [v.p_value for v in cut] == pytest.approx([v.p_value for v in whole], rel=1e-2, abs=0)


def test_a_verdict_tells_position_snr_and_offset(key, bursts):
    received = link.impair(np.pad(np.concatenate(bursts), (1234, 0)), 12, cfo_hz=-37e3, dc=3.5j)
    verdicts = link.receive(key, received)
    # The first symbol is 48 symbols into a burst, and the channel model runs 3 samples early.
    starts = [1234 + 192 - 3 + index * len(bursts[0]) for index in range(8)]
    assert [v.sample for v in verdicts] == pytest.approx(starts, abs=2)
    assert np.mean([v.snr_db for v in verdicts]) == pytest.approx(12, abs=0.4)
    assert [v.cfo_hz for v in verdicts] == pytest.approx([-37e3] * 8, abs=20)
    assert np.diff([v.counter for v in verdicts]).tolist() == [1] * 7


def test_neighbours_40_db_apart(key, bursts):
    sent = np.concatenate([burst * (1, 0.01)[i % 2] for i, burst in enumerate(bursts)])
    received = link.impair(sent, 48, cfo_hz=45e3, dc=0.035)
    assert link.delivered(link.receive(key, received)) == PAYLOADS


@pytest.mark.parametrize("level", [1e-25, 1e-4, 3e4, 1e25])
def test_any_level(key, bursts, level):
    received = link.impair(np.concatenate(bursts), 10) * np.float32(level)
    assert link.delivered(link.receive(key, received)) == PAYLOADS


def test_dropped_samples_cost_only_their_own_frame(key):
    sent = link.transmit(key, [b"before", LONGEST, b"after", b"later"])
    verdicts = link.receive(key, link.impair(np.delete(sent, np.s_[20_000:23_001]), 15))
    assert link.delivered(verdicts) == [b"before", b"after", b"later"]
    assert sorted(link.words(verdicts)) == ["accepted"] * 3 + ["corrupt"]


def test_a_frame_cut_short_does_not_hold_up_the_next(key):
    long_one, short_one = (link.transmit(key, [p], seed) for p, seed in ((LONGEST, 1), (b"x", 2)))
    assert link.delivered(link.receive(key, np.concatenate([long_one[:9000], short_one]))) == [b"x"]


@pytest.mark.parametrize("covers", ["payload", "sender"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38, 1e20])
def test_bad_samples_cost_only_the_frames_that_they_touch(key, bad, covers):
    sent = link.transmit(key, PAYLOADS, covers=covers)
    received, size = link.impair(sent, 15), len(sent) // 8
    received[[size + 400, 3 * size + 1500, 5 * size + 2300, 7 * size - 300]] = complex(bad, bad)
    verdicts = link.receive(key, received, covers=covers)
    assert [v.sample // size for v in verdicts if v.verdict == "accepted"] == [0, 2, 4, 7]


@pytest.mark.parametrize("rate_hz", [750e3, 1e6, 1_234_567, 2_000_013, 2.048e6, 2.4e6, 20e6])
def test_any_rate_at_either_end(key, rate_hz):
    payloads = [b"a", LONGEST]
    at_default, at_rate = (link.transmit(key, payloads, sample_rate_hz=r) for r in (2e6, rate_hz))
    for sent, ratio, heard_at in (
        (at_default, rate_hz / 2e6, rate_hz),
        (at_rate, 2e6 / rate_hz, 2e6),
    ):
        verdicts = link.receive(
            key, signal.resample(sent, round(len(sent) * ratio)), sample_rate_hz=heard_at
        )
        assert link.delivered(verdicts) == payloads
        assert verdicts[0].sample * 500e3 / heard_at == pytest.approx(48, abs=1.5)
        assert min(v.snr_db for v in verdicts) > 28


@pytest.mark.parametrize("length", [4, 13, 8192])
def test_any_length(key, length):
    options = {"length": length, "tag_power": 0.3}
    sent = link.transmit(key, [b"", LONGEST], **options)
    assert link.delivered(link.receive(key, link.impair(sent, 35, ppm=40), **options)) == [
        b"",
        LONGEST,
    ]
