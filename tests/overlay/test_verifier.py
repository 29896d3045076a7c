"""From bursts and decoded payloads to verdicts."""

import numpy as np
import pytest
from gnuradio.tagpla.keys.ring_editing import add_key, revoke
from gnuradio.tagpla.overlay import reasons
from gnuradio.tagpla.overlay.tags import Tags, digest_of
from gnuradio.tagpla.overlay.verifying import payload_pool, search_budget
from gnuradio.tagpla.overlay.verifying.pairing import Pairing
from gnuradio.tagpla.overlay.verifying.payload_trials import Anchor, try_payloads
from gnuradio.tagpla.overlay.verifying.screening import Screen
from gnuradio.tagpla.overlay.verifying.sender_search import Candidate, Inquiry, Sender
from scipy import signal, stats

from support import modems
from support.link import words
from support.modems import random_payloads
from support.overlay_bob import OFDM, START_MS, Bob, Clock, numbered_key, ring_of
from support.rates import assert_rate, most_by_chance
from support.signals import noise

PAYLOADS = random_payloads(40, 8)


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(search_budget, "_MAX_SAVED_S", 0.05)


def test_revoking_acts_on_a_running_verifier_and_on_a_burst_that_waits(key, tmp_path):
    add_key(ring := tmp_path / "ring", key, "Ann")
    add_key(ring, numbered_key(1), "Bea")
    bob = Bob(ring)
    for payload in b"first", b"second":
        bob.hear(key, payload)
    bob.decode(b"first")
    assert bob.passed() == [b"first"]
    revoke(ring, "Ann")
    bob.decode(b"second")
    assert [(v.verdict, v.reason) for v in bob.verdicts()] == [("rejected", reasons.REVOKED)]
    bob.hear(key, b"third")
    bob.decode(b"third")
    assert words(bob.verdicts(is_last=True)) == ["rejected"]


def test_a_corrupt_burst_spends_no_nonce(key):
    bob = Bob(key)
    time_ms = bob.hear(key, b"data")
    assert words(bob.verdicts(is_last=True)) == ["corrupt"]
    bob.decode(b"data")
    bob.hear(key, b"data", time_ms)
    assert words(bob.verdicts()) == ["accepted"]


def test_a_lock_does_not_stretch_the_tolerance(key):
    bob = Bob(key, covers="sender")
    for delay_ms in 2000, 2001:
        bob.hear(key, time_ms=START_MS + bob.stream_ms + 2 - delay_ms)
    assert words(bob.verdicts()) == ["accepted", "rejected"]


def test_a_replay_uses_up_no_payload(key):
    bob = Bob(key)
    for _ in range(5):
        bob.decode(b"all is well")
    for _ in range(5):
        bob.hear(key, b"all is well", bob.hear(key, b"all is well"))
    assert words(bob.verdicts()) == ["accepted", "replayed"] * 5


def test_a_state_file_that_cannot_be_written_lets_nothing_pass(key, tmp_path):
    bob = Bob(key, tmp_path / "state", covers="sender")
    bob.hear(key)
    bob.verifier.files.close()
    for _ in range(2):
        with pytest.raises(RuntimeError, match="state file"):
            bob.verdicts()


@pytest.mark.parametrize(("bursts", "payloads"), [(0, 5000), (600, 0), (300, 5000)])
def test_foreign_traffic_hides_no_later_payload(key, bursts, payloads):
    """The whole list of payloads is there at the start, as from a file."""
    bob = Bob(key, is_live=False, tolerance_s=0.05)
    for payload in random_payloads(payloads, 8, seed=2) + PAYLOADS:
        bob.decode(payload)
    bob.verifier.payloads.close()
    for _ in range(bursts):
        bob.hear()
    for payload in PAYLOADS:
        bob.hear(key, payload)
    assert bob.passed() == PAYLOADS


def test_a_long_run_of_misses_widens_the_search_for_a_payload(key, monkeypatch):
    monkeypatch.setattr("gnuradio.tagpla.overlay.verifying.pairing._REACH", 30)
    bob = Bob(key, is_live=False)
    for payload in random_payloads(200, 8, seed=2) + PAYLOADS + random_payloads(400, 8, seed=3):
        bob.decode(payload)
    bob.verifier.payloads.close()
    for payload in PAYLOADS:
        bob.hear(key, payload)
    assert bob.passed() == PAYLOADS[8:]


def test_a_stale_copy_of_a_heartbeat_costs_no_other_packet(key):
    bob, sent = Bob(key), [each for payload in PAYLOADS[:10] for each in (payload, b"heartbeat")]
    bob.decode(b"heartbeat")
    for payload in sent:
        bob.hear(key, payload)
    passed = bob.passed()
    for payload in sent:
        bob.decode(payload)
        passed += bob.passed()
    assert sorted(passed) == sorted(sent)


def test_a_burst_waits_both_by_the_clock_and_in_the_samples(key, clock):
    bob = Bob(key, patience_s=1)
    bob.hear(key, b"early in the samples")
    bob.idle(5000)
    assert bob.verdicts() == []
    clock.steady_s += 1
    bob.idle(1)
    assert words(bob.verdicts()) == ["corrupt"]
    bob.hear(key, b"early by the clock")
    clock.steady_s += 5
    bob.idle(900)
    assert bob.verdicts() == []
    bob.idle(200)
    assert words(bob.verdicts()) == ["corrupt"]
    bob.hear(key, b"the samples stop")
    clock.steady_s += 1
    assert words(bob.verdicts()) == ["corrupt"]


def test_bursts_wait_as_long_as_a_slow_decoder_is_getting_on(key, clock):
    bob = Bob(key, patience_s=1)
    for payload in PAYLOADS:
        bob.hear(key, payload)
    bob.verifier.finish()
    for payload in PAYLOADS:
        clock.steady_s += 0.9
        assert bob.verdicts() == []
        bob.decode(payload)
        assert bob.passed() == [payload]


def test_payloads_expire_and_are_counted(key, clock, monkeypatch):
    monkeypatch.setattr(payload_pool, "_MAX_LIVE_PAYLOADS", 30)
    bob = Bob(key)
    for payload in PAYLOADS:
        bob.decode(payload)
    bob.idle(60_000)
    bob.hear(key, PAYLOADS[20])
    assert bob.passed() == [PAYLOADS[20]]
    assert bob.verifier.counts() == {"decoded": 40, "passed": 1, "waiting": 29, "dropped": 10}
    clock.steady_s += 60
    bob.hear(key, PAYLOADS[21])
    assert bob.passed() == []
    assert bob.verifier.counts() == {"decoded": 40, "passed": 1, "waiting": 0, "dropped": 39}


def test_a_live_burst_may_outlast_the_tolerance(key, clock):
    bob = Bob(key, covers="sender", time_s=None)
    add_bursts = bob.verifier.add_bursts
    bob.verifier.add_bursts = lambda bursts: add_bursts(bursts, bursts[0].position + 5_000_000)
    clock.steady_s = 5
    for early_ms in 0, 2100:
        bob.hear(key, time_ms=START_MS - early_ms)
    assert words(bob.verdicts()) == ["accepted", "rejected"]


def test_bob_recovers_from_a_wrong_clock_and_accepts_no_replay(key, clock, tmp_path):
    def hear_at(times_s):
        bob = Bob(key, tmp_path / "state", covers="sender", time_s=None)
        for clock.error_s in times_s:
            bob.hear(key, time_ms=START_MS + 1000 * clock.error_s)
        found = set(words(bob.verdicts()))
        bob.verifier.files.close()
        return found

    assert hear_at([*range(100), *range(3600, 3700), *range(200, 300)]) == {"accepted"}
    assert hear_at([*range(0, 100, 9), *range(3600, 3700, 9), 299]) == {"replayed"}


@pytest.mark.usefixtures("small_budget")
def test_a_flood_gets_a_bounded_search_and_leaves_no_trace():
    bob, known, new = Bob(ring_of(32), covers="sender"), numbered_key(3), numbered_key(20)
    bob.hear(known)
    for _ in range(20):
        for _ in range(9):
            bob.hear()
        bob.hear(known)
    verdicts = bob.verdicts()
    assert words(verdicts) == ["accepted"] + (["rejected"] * 9 + ["accepted"]) * 20
    last = verdicts[-2]
    assert (last.reason, last.tag_passed) == (reasons.NOT_SEARCHED, None)
    bob.idle(200)
    bob.hear(new)
    bob.idle(200)
    bob.hear()
    assert [(v.sender, v.reason) for v in bob.verdicts()] == [
        ("unit 20", None),
        (None, reasons.NO_TAG),
    ]


def test_a_tag_that_is_never_accepted_does_not_move_the_lock(key, monkeypatch):
    bob = Bob(key)
    bob.hear(key, b"first")
    bob.decode(b"first")
    assert bob.passed() == [b"first"]
    bob.hear(key, b"never decoded", START_MS + 1500)
    monkeypatch.setattr(search_budget.Budget, "has_funds", False)
    bob.hear(key, b"second")
    bob.decode(b"second")
    assert bob.passed() == [b"second"]


def test_a_claim_names_the_only_key_that_is_tried():
    bob = Bob(ring_of(3))
    for payload, name in (b"a", "unit 2"), (b"b", "nobody"), (b"c", "UNIT 1"), (b"d", None):
        bob.hear(numbered_key(1), payload)
        bob.decode(payload, claimed_sender=name)
    assert words(bob.verdicts(is_last=True)) == ["corrupt", "corrupt", "accepted", "accepted"]


def test_a_ring_of_any_size_serves_claimed_senders(caplog, monkeypatch):
    ring, tried, pick = ring_of(2000), set(), Screen.pick
    monkeypatch.setattr(Screen, "pick", lambda *given: tried.add(given[1]) or pick(*given))
    bob, numbers = Bob(ring), range(1999, 0, -50)
    for number, payload in zip(numbers, PAYLOADS, strict=True):
        bob.hear()
        bob.hear(numbered_key(number), payload)
        bob.decode(payload, claimed_sender=f"unit {number}")
        assert [verdict.sender for verdict in bob.verdicts()] == [f"unit {number}"]
    assert len(tried) == 40 and "2000 keys" in caplog.text
    assert {verdict.reason for verdict in bob.verdicts(is_last=True)} == {reasons.NOT_SEARCHED}
    with pytest.raises(ValueError, match="at most 256 keys"):
        Bob(ring, covers="sender")


def test_the_keys_of_a_large_ring_take_turns_for_unclaimed_payloads():
    bob = Bob(ring_of(300), is_live=False, tolerance_s=0.01)
    for payload in PAYLOADS[:3]:
        bob.hear(numbered_key(299), payload)
        bob.decode(payload)
    assert bob.passed() == PAYLOADS[1:3]


@pytest.mark.parametrize("size", [27, 256])
def test_screening_picks_what_the_exact_tags_would(key, size):
    rng, tags = np.random.default_rng(1), Tags(key, OFDM.settings().make_host())
    exact = tags.of_sender(1000, 700)[:, :size]
    for row, time_ms in (0, 1000), (2, 1279), (1, 1280), (4, 1699):
        residuals = rng.normal(size=(5, size))
        residuals[row] += 2 * exact[time_ms - 1000]
        residuals[3] = np.nan
        pick = Screen().pick(tags, range(1000, 1700), residuals, np.full(5, 0.2))
        assert (pick.trial, pick.time_ms) == (row, time_ms)


def forgery(key, number):
    """Eve has copied the sender's part of a tag, and has guessed the payload's."""
    sender = Sender(None, Tags(key, OFDM.settings().make_host()))
    return Candidate(sender, number, 20.0, 1e-20, np.random.default_rng(number).normal(size=48))


def test_a_forged_payload_keeps_to_the_bound_however_long_it_waits(key):
    passes, pool = 0, payload_pool.PayloadPool(is_live=False)
    for number in range(300):
        pool.add(b"open the gate")
        trial = pool.around([number], 0, 0), [Anchor(number, 1)], 1.0, 0.2
        forgeries = (forgery(key, 30 * number + i) for i in range(30))
        passes += any(try_payloads(each, *trial).payload for each in forgeries)
    # Thirty trials spend nearly all of its share. With no account, 96 % would pass.
    assert_rate(passes, 300, 0.18, rounding=0.01)


def test_a_burst_keeps_to_the_bound_however_many_payloads_it_meets(key):
    bob, count = Bob(key, false_accept=0.2, step_ms=5000, patience_s=0), 150
    bob.verifier._has_waited_enough = lambda case: case.suitor.rounds >= 10
    rng, passes = np.random.default_rng(1), 0
    for _ in range(count):
        # Only the sender's part is there.
        bob.hear(key)
        while bob.verifier.is_waiting:
            bob.decode(rng.bytes(8))
            passes += len(bob.passed())
    assert 0 < passes <= most_by_chance(count, 0.2)


@pytest.mark.parametrize("covers", ["sender", "payload"])
def test_keyless_bursts_keep_to_the_target_through_every_search(covers):
    """Six senders are known, so that each of the four searches has something to try."""
    bob = Bob(ring_of(8), is_live=False, covers=covers, false_accept=0.2, tolerance_s=0.01)
    bob.verifier.payloads.close()
    rng, verdicts = np.random.default_rng(1), []
    for number in range(6):
        bob.hear(numbered_key(number))
    bob.verdicts()
    for number in range(500):
        bob.decode(rng.bytes(8), claimed_sender=f"unit {number % 8}")
        bob.hear(numbered_key(99))
        verdicts += bob.verdicts()
    assert 0 < sum(verdict.tag_passed for verdict in verdicts) <= most_by_chance(500, 0.2)
    p_values = [verdict.p_value for verdict in verdicts]
    if covers == "sender":
        assert stats.kstest(p_values, "uniform", alternative="greater").pvalue > 1e-3
        # The widest search alone has a share of 0.4, for three timings that may be alike.
        assert np.mean(np.less(p_values, 0.5)) > 0.5 * 0.4 / 3


def courtship(key, p_value, payload):
    """A burst whose sender's part had this `p_value`, and whose other part is for `payload`."""
    sender, pool = (
        Sender(None, Tags(key, OFDM.settings().make_host())),
        payload_pool.PayloadPool(False),
    )
    residual = sender.tags.of_payloads(0, [digest_of(payload)])[0]
    pairing, inquiry = (
        Pairing(pool, None),
        Inquiry(None, [], Candidate(sender, 0, 1.0, p_value, residual)),
    )
    return pairing, pairing.suitor(inquiry), pool


def test_naming_a_sender_and_accepting_a_payload_share_the_target(key):
    """The first gets half. The second is tried on only half of all keyless bursts."""
    bob = Bob(key, false_accept=0.4, tolerance_s=0.01)
    for _ in range(200):
        bob.hear()
    verdicts = bob.verdicts(is_last=True)
    assert any(0.2 < verdict.p_value < 0.4 for verdict in verdicts)
    assert all(verdict.tag_passed == (verdict.p_value <= 0.2) for verdict in verdicts)
    for p_value, is_tried in (0.51, False), (0.49, True):
        pairing, suitor, pool = courtship(key, p_value, b"data")
        pool.add(b"data")
        assert bool(pairing.find_payload(suitor, 0, 1e-6).payload) == is_tried


def test_each_round_of_trials_is_charged_to_the_burst(key):
    pairing, suitor, pool = courtship(key, 1e-20, b"data")
    spent = 0
    for number in range(20):
        pool.add(b"forgery %d" % number)
        spent += pairing.find_payload(suitor, 0, 1e-6).spent
    assert 0.5 < spent < 1 and suitor.unspent == pytest.approx(1 - spent)


@pytest.mark.parametrize("options", [{}, {"bandwidth_hz": 90e3}])
def test_the_snr_is_over_the_sampled_band_whatever_the_filter(key, options):
    modem = modems.MODEMS["fsk"]
    sent = signal.resample_poly(modem.stream(random_payloads(4)), 8, 1).astype(np.complex64)
    settings = modem.settings(symbol_rate_hz=1e6 / 32, **options)
    verdicts = modems.verify(key, sent + 10**-0.5 * noise(1, len(sent)), settings)
    assert [verdict.snr_db for verdict in verdicts] == pytest.approx([10] * 4, abs=1)
