"""The MAC beside the tag, the upgrade, and Bob's warnings."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.tagpla.keys.key_file import load_key, throwaway_key
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.verdicts.reasons import Suspicion
from gnuradio.tagpla.verdicts.verdict import Verdict
from scipy import stats

from support import flood, link, stepped
from support.rates import assert_rate
from support.signals import noise

SCA = LinkSettings()


def frames(key, count=1, **settings):
    alice = stepped.Alice(key, replace(SCA, **settings))
    for payload in link.short_payloads(count):
        alice.send(payload)
    return alice.bursts()


def exchange(key, bob, version, scheme):
    alice = stepped.Alice(key, LinkSettings(scheme=scheme, frame_version=version))
    alice.send(b"data")
    return bob.hear(alice.bursts()[0] if scheme == "sca" else alice.answer(bob.challenge()))[0]


def test_the_p_value_is_students_tail_at_the_statistic(key):
    bursts = [b._replace(body=b.body + 0.9 * noise(1, len(b.body))) for b in frames(key, 20)]
    verdicts = stepped.Bob(key, SCA).hear(*bursts)
    expected = stats.t.sf([v.statistic for v in verdicts], 2 * 64 - 1)
    assert [v.p_value for v in verdicts] == pytest.approx(expected, rel=1e-4, abs=0)
    assert verdicts[0].threshold == pytest.approx(stats.t.isf(1e-6, 127))
    assert [v.tag_passed for v in verdicts] == list(expected < 1e-6)
    assert {v.tag_passed for v in verdicts} == {True, False}


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_version_1_is_refused_for_good_once_the_key_has_sent_version_2(key, scheme, tmp_path):
    def words(*versions, **settings):
        bob = stepped.Bob(key, LinkSettings(scheme=scheme, **settings), tmp_path / "state")
        verdicts = [exchange(key, bob, version, scheme) for version in versions]
        bob.close()
        return link.words(verdicts)

    assert words(1, 1, 2, 1) == ["accepted"] * 3 + ["rejected"]
    assert words(1, 2) == ["rejected", "accepted"]
    assert words(1, 2, frame_version=1) == ["accepted", "rejected"]


def test_the_upgrade_takes_effect_in_the_middle_of_a_batch(key):
    old, new = frames(key, 2, frame_version=1), frames(key)
    verdicts = stepped.Bob(key, SCA).hear(old[0], new[0], old[1])
    assert link.words(verdicts) == ["accepted", "accepted", "rejected"]


def test_a_tag_with_no_mac_cannot_lock_an_old_alice_out(key):
    settings = {"covers": "sender"}
    bob, lucky = stepped.Bob(key, replace(SCA, **settings)), frames(key, **settings)[0]
    verdicts = bob.hear(stepped.without_payload(lucky), *frames(key, frame_version=1, **settings))
    assert link.words(verdicts) == ["accepted"] * 2


def test_forgeries_that_passed_in_version_1_do_not_outlast_the_upgrade(key):
    with link.seeded(10**9):
        lucky = frames(key, 64, frame_version=1)
    with link.seeded(5):
        real = frames(key)
    verdict = stepped.Bob(key, SCA).hear(*lucky, *real)[-1]
    assert (verdict.verdict, verdict.late) == ("accepted", False)


def test_a_frame_that_lost_its_payload_shows_its_sender_and_spends_nothing(key):
    (whole,) = frames(key)
    damaged = stepped.without_payload(whole)
    verdicts = stepped.Bob(key, SCA).hear(damaged, whole, damaged)
    assert [(v.verdict, v.tag_passed, v.mac_passed) for v in verdicts] == [
        ("corrupt", True, None),
        ("accepted", True, True),
        ("replayed", True, None),
    ]


def test_a_good_mac_is_not_enough_where_there_should_be_a_tag(key):
    (burst,) = frames(key, tag_power=1e-6)
    burst = burst._replace(body=burst.body + 0.1 * noise(1, len(burst.body)))
    (verdict,) = stepped.Bob(key, SCA).hear(burst)
    assert (verdict.verdict, verdict.mac_passed, verdict.payload) == ("rejected", True, None)


def test_an_untagged_frame_needs_its_mac_and_counts_once(key):
    sent, bob = frames(key, 4, schedule=4), stepped.Bob(key, replace(SCA, schedule=4))
    moved = [b._replace(header=b.header._replace(flags=b.header.flags ^ 4)) for b in sent]
    verdicts = bob.hear(*moved, *sent, *sent)
    assert link.words(verdicts[:4] + verdicts[8:]) == ["rejected"] * 4 + ["replayed"] * 4
    assert sorted(link.words(verdicts[4:8])) == ["accepted"] + ["untagged"] * 3
    assert link.delivered(verdicts) == link.short_payloads(4)


@pytest.mark.parametrize("covers", ["payload", "sender"])
def test_data_with_a_bad_mac_leaves_on_no_port(key, covers, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("gnuradio.tagpla.link.frame.subkeys.Subkeys.mac", lambda *_: bytes(8))
        forged = frames(key, covers=covers)
    (verdict,) = stepped.Bob(key, replace(SCA, covers=covers)).hear(*forged)
    assert (verdict.mac_passed, verdict.payload, verdict.unverified_payload) == (False, None, None)


@pytest.mark.parametrize(
    ("passed", "statistic"), [(True, np.nan), (True, np.inf), (True, 0.0), (False, 99.0)]
)
def test_the_detector_and_the_gate_must_agree_on_a_finite_statistic(key, passed, statistic):
    (verdict,) = stepped.Bob(key, SCA).hear(
        *frames(key), detector=lambda *_: (np.array([passed]), np.array([statistic]))
    )
    assert (verdict.verdict, verdict.tag_passed, verdict.payload) == ("rejected", False, None)
    assert np.isfinite(statistic) or verdict.p_value == 1


@pytest.mark.parametrize("version", [1, 2])
def test_a_rejected_frame_spends_nothing_and_gives_no_data(key, version):
    (burst,), bob = frames(key, frame_version=version), stepped.Bob(key, SCA)
    (refused,) = bob.hear(burst, detector=lambda passed, statistic: (~passed, statistic))
    assert (refused.payload, refused.unverified_payload, refused.covers) == (None, None, None)
    assert link.words(bob.hear(burst)) == ["accepted"]


def test_nor_does_a_good_mac_whose_header_bob_refuses(key, wrong_key):
    verdicts = stepped.Bob(key, SCA).hear(*frames(wrong_key), *frames(key, schedule=2))
    assert [(v.verdict, v.p_value, v.mac_passed) for v in verdicts] == [("rejected", 1, None)] * 2


def test_version_1_cannot_test_a_tag_without_the_payload(key):
    damaged = stepped.without_payload(*frames(key, frame_version=1))
    (verdict,) = stepped.Bob(key, SCA).hear(damaged)
    assert (verdict.verdict, verdict.tag_passed, verdict.p_value) == ("corrupt", None, None)


@pytest.mark.parametrize(("version", "refused"), [(1, 1), (2, 4)])
def test_the_relay_limit_holds_for_every_authenticated_frame(key, version, refused):
    sent = frames(key, 4, schedule=4, frame_version=version)
    noisy = [b._replace(body=b.body + 0.2 * noise(1, len(b.body))) for b in sent]
    verdicts = stepped.Bob(key, replace(SCA, schedule=4, relay_limit_db=6)).hear(*noisy, *sent)
    assert link.words(verdicts[:4]).count("rejected") == refused
    assert "rejected" not in link.words(verdicts[4:]) and verdicts[0].relay_db > 6


def test_an_untagged_response_of_version_1_counts_only_for_the_open_challenge(key):
    settings = LinkSettings(scheme="tbcr", schedule=255, frame_version=1)
    with link.seeded(1):
        alice, bob = stepped.Alice(key, settings), stepped.Bob(key, settings)
    alice.send(b"data")
    old, new = (alice.answer(bob.challenge()) for _ in range(2))
    assert [(v.verdict, v.unverified_payload, bool(v.receipt)) for v in bob.hear(old, new)] == [
        ("untagged", None, False),
        ("untagged", b"data", True),
    ]


def test_tbcr_notes_the_upgrade_in_the_state_folder_and_holds_no_lock(key, state_home, caplog):
    tbcr = LinkSettings(scheme="tbcr")
    exchange(
        load_key(throwaway_key()), stepped.Bob(load_key(throwaway_key()), tbcr, None), 2, "tbcr"
    )
    assert not list(state_home.rglob("*.state"))
    first, second = (stepped.Bob(key, tbcr, None) for _ in range(2))
    holder = stepped.Bob(key, SCA, None)
    assert exchange(key, first, 2, "tbcr").payload and "another bob" in caplog.text
    holder.close()
    exchange(key, second, 2, "tbcr")
    assert exchange(key, stepped.Bob(key, SCA, None), 1, "sca").verdict == "rejected"


@pytest.mark.parametrize("scheme", ["sca", "tbcr"])
def test_a_flood_of_forgeries_delivers_nothing_and_costs_nothing(key, scheme):
    outcome = flood.run(key, scheme, 2000)
    assert_rate(outcome.tags_passed, outcome.tested, 0.25)
    assert outcome.tested >= 1000 and outcome.forgeries == 2000
    assert outcome.delivered == outcome.sent and outcome.gaps == 0


@pytest.mark.parametrize(
    ("fields", "warnings"),
    [
        ({"mac_passed": False}, 3),
        ({"reason": "in frame version 1, under a key that has sent version 2"}, 3),
        ({"tag_passed": False, "p_value": 0.4}, 2),
        ({"reason": "Alice's own frame, but already accepted or too old"}, 2),
        ({"tag_passed": False, "p_value": 1e-4}, 0),
        ({"tag_passed": False, "p_value": 0.4, "mac_passed": True}, 0),
        ({"reason": "sent under another key", "p_value": 1.0}, 0),
    ],
)
def test_bob_warns_of_what_noise_does_not_explain(caplog, fields, warnings):
    suspicion = Suspicion()
    for _ in range(100):
        suspicion.add(Verdict("rejected", **fields))
    assert caplog.text.count("someone may be") == warnings
