"""TBCR's receipts and turns."""

import itertools
import math
from dataclasses import replace
from unittest import mock

import pytest
from gnuradio.tagpla.core.keys import fingerprint
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.link.frame.framing import Framing
from gnuradio.tagpla.link.frame.header import Flag, Kind
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.arq import Challenger, Receipt, Responder
from gnuradio.tagpla.link.protocol.senders import Senders
from gnuradio.tagpla.link.protocol.transmit_queue import TransmitQueue

from support import stepped

TBCR = LinkSettings(scheme="tbcr")


def turn(alice, bob):
    return bob.hear(alice.answer(bob.challenge()))[0]


@pytest.mark.parametrize("version", [1, 2])
def test_only_the_whole_of_bobs_receipt_makes_alice_move_on(key, wrong_key, version):
    link = replace(TBCR, frame_version=version)
    framing, queue = Framing(key, link), TransmitQueue(link, lambda: None)
    responder, challenge = Responder(framing, queue), framing.header(Kind.CHALLENGE, 1, 0, b"")
    queue.put(b"keep me", True, True, wait=False)
    response = framing.header(Kind.RESPONSE, 1, *queue.peek(1)[0], 10)
    good = framing.subkeys.receipt(response, b"keep me")
    bad = [b"", good[:7], good + b"\0"]
    bad += [good[:i] + bytes([good[i] ^ 1]) + good[i + 1 :] for i in range(8)]
    bad.append(Framing(wrong_key, link).subkeys.receipt(response, b"keep me"))
    bad.append(framing.subkeys.receipt(response._replace(sequence=7), b"keep me"))
    if version == 2:
        bad.append(framing.subkeys.receipt(response._replace(counter=2), b"keep me"))
        bad.append(framing.subkeys.receipt(response, b"keep it"))
    for receipt in bad:
        responder.answer(challenge, receipt, 10)
    assert queue.done == 0
    responder.answer(challenge, good, 10)
    assert queue.done == 1


def test_each_run_starts_at_its_own_sequence_number():
    starts = []
    for _ in range(8):
        queue = TransmitQueue(replace(TBCR, schedule=7), lambda: None)
        queue.put(b"", True, True, wait=False)
        starts.append(queue.peek(1)[0].sequence)
    assert len(set(starts)) == 8 and max(starts) > 1 << 26 and not any(s % 7 for s in starts)


def test_the_challenges_of_an_earlier_run_acknowledge_nothing(key):
    with mock.patch("secrets.randbelow", lambda _: 1):
        old, new, bob = stepped.Alice(key, TBCR), stepped.Alice(key, TBCR), stepped.Bob(key, TBCR)
    old.send(b"old"), new.send(b"new")
    for _ in range(3):
        challenge = bob.challenge()
        bob.hear(old.answer(challenge))
        new.answer(challenge)
    assert (old.queue.done, new.queue.done) == (1, 0)


@pytest.mark.parametrize("version", [1, 2])
def test_a_payload_that_did_not_decode_gets_no_receipt(key, version):
    link = replace(TBCR, covers="sender", frame_version=version)
    alice, bob = stepped.Alice(key, link), stepped.Bob(key, link)
    alice.send(b"data")
    (verdict,) = bob.hear(stepped.without_payload(alice.answer(bob.challenge())))
    assert (verdict.verdict, verdict.receipt) == ("accepted", None)
    assert turn(alice, bob).unverified_payload == b"data"


def test_a_bob_who_restarts_in_the_middle_of_a_pdu_gets_all_of_it(key):
    alice, bob, pdu = stepped.Alice(key, TBCR), stepped.Bob(key, TBCR), bytes(range(250)) * 16
    alice.send(pdu)
    turn(alice, bob), turn(alice, bob)
    bob = stepped.Bob(key, TBCR)
    assert [turn(alice, bob).payload for _ in range(5)] == [None] * 3 + [pdu, None]
    assert alice.queue.done == 1


@pytest.mark.parametrize(
    ("his", "hers", "versions"), [(None, 1, [1, 1]), (None, 2, [1, 2]), (2, 2, [2, 2])]
)
def test_challenges_are_in_a_version_that_alice_can_read(key, his, hers, versions):
    alice = stepped.Alice(key, replace(TBCR, frame_version=hers))
    bob = stepped.Bob(key, replace(TBCR, frame_version=his))
    alice.send(b"data")
    bob.hear(alice.answer(first := bob.challenge()))
    assert [first.header.version, bob.challenge().header.version] == versions


def test_when_bob_challenges_and_how_he_leaves(key):
    senders, receipt = Senders(key, TBCR), Receipt(5, bytes(8), 2)
    challenger, name = Challenger(senders, 2.0, 3), senders.ring.members()[0].fingerprint.hex()
    due = []
    with mock.patch("time.monotonic", lambda: 100):
        for nonce_error, its_receipt in (0, receipt), (0, None), (1, None):
            challenger.next_burst()
            challenger.answered(name, challenger.nonce + nonce_error, its_receipt)
            due.append(challenger.due_s)
    assert due == [100, 100.1, 102]
    farewells = []
    while not challenger.is_finished:
        farewells.append(challenger.next_burst())
        assert challenger.nonce is None
    assert len(farewells) == 3 and all(farewells)


def test_a_bob_who_heard_nothing_says_no_farewell(key):
    challenger = Challenger(Senders(key, TBCR), math.inf, None)
    challenger.finish()
    assert challenger.next_burst() is None and challenger.is_finished


def test_alice_does_not_answer_a_farewell(key):
    alice, bob = stepped.Alice(key, TBCR), stepped.Bob(key, TBCR)
    alice.send(b"one"), alice.send(b"two")
    turn(alice, bob)
    bob._challenger.finish()
    assert Flag.LAST in (farewell := bob.challenge()).header.flags
    assert alice.answer(farewell) is None and alice.queue.done == 1


def test_a_key_keeps_its_turn_while_it_brings_data_for_64_payloads(key, wrong_key):
    ring = KeyRing(Member("", fingerprint(k), k) for k in (key, wrong_key))
    challenger, turns = Challenger(Senders(ring, TBCR), 1.0, None), []
    for count in range(132):
        challenger.next_burst()
        turns.append(challenger.key_id)
        if count != 129:
            challenger.answered("", challenger.nonce, Receipt(0, bytes(8), 2) if count else None)
    assert [len(list(run)) for _, run in itertools.groupby(turns)] == [1, 64, 64, 1, 2]
