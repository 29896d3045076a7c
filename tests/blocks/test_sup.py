import hashlib
import struct

import numpy as np
import pytest
from gnuradio import digital, tagpla
from gnuradio.tagpla import library
from gnuradio.tagpla.core.keystream import Keystream

from support.flowgraphs import run_block
from support.signals import noise

MESSAGES = np.sign(noise(1, 50, 64).real).astype(np.complex64)
QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
CONSTELLATIONS = {
    "QPSK on the axes": digital.psk_constellation(4).points(),
    "8-PSK": digital.constellation_8psk().points(),
    "16-QAM": digital.constellation_16qam().points(),
    "64-QAM": digital.qam_constellation(64).points(),
    "on-off keying": [0, 2**0.5],
}


@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_one_wrong_symbol_in_the_decoded_message_loses_the_tag(key, profile):
    sup = {"scheme": "sup", "profile": profile}
    (sent,) = run_block(tagpla.tag_embedder(key, **sup), MESSAGES)
    decoded = MESSAGES.copy()
    decoded[25:, 7] *= -1
    detector = tagpla.authenticator_detector(key, snr_db=8, **sup)
    accepted, _ = run_block(detector, sent, decoded)
    assert accepted.tolist() == [1] * 25 + [0] * 25


def random_messages(points, count=50):
    return np.random.default_rng(1).choice(np.asarray(points, np.complex64), (count, 64))


def papers_tag(key, hashed):
    seed = hashlib.sha256(b"tagpla pilot").digest() + hashed
    nonce = np.frombuffer(hashlib.sha256(seed).digest(), np.uint8)[None]
    bits = np.unpackbits(Keystream(key, "sup paper alice-to-bob tag").words(nonce, 8, "u1"))
    return 1 - 2.0 * bits


def tag_on(key, message):
    (sent,) = run_block(tagpla.tag_embedder(key, scheme="sup", profile="paper"), message[None])
    return (sent[0] - 0.9**0.5 * message) / 0.1**0.5


@pytest.mark.parametrize(
    "points",
    [
        digital.constellation_bpsk().points(),
        digital.psk_constellation(2).points(),
        digital.constellation_qpsk().points(),
        digital.qam_constellation(4).points(),
        QPSK,
        0.707 * QPSK,
    ],
)
def test_the_papers_tag_follows_from_the_signs_of_bpsk_and_qpsk(key, points):
    (message,) = random_messages(points, 1)
    signs = "".join(f"{int(symbol.real < 0)}{int(symbol.imag < 0)}" for symbol in message)
    expected = papers_tag(key, int(signs, 2).to_bytes(16, "big"))
    assert tag_on(key, message) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_the_papers_tag_follows_from_the_values_of_any_other_message(key, name):
    (message,) = random_messages(CONSTELLATIONS[name], 1)
    steps = [round(1024 * float(part)) for z in message for part in (z.real, z.imag)]
    expected = papers_tag(key, struct.pack(">128f", *steps))
    assert tag_on(key, message) == pytest.approx(expected, abs=1e-5)


def accepted_as(key, profile, messages, altered):
    """Eve swaps the message under Alice's tag, with no noise to hinder her."""
    settings = library.Settings(profile=profile)
    sent = library.embed(key, messages, settings, scheme="sup")
    forged = sent + 0.9**0.5 * (altered - messages)
    conditions = library.Conditions(snr_db=8)
    return library.detect(
        key, forged, settings, conditions, scheme="sup", messages=altered
    ).accepted


@pytest.mark.parametrize("profile", ["hardened", "paper"])
@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_no_point_can_stand_in_for_another(key, profile, name):
    points = np.asarray(CONSTELLATIONS[name], np.complex64)
    messages = random_messages(points, 1).repeat(len(points) ** 2, axis=0)
    altered = messages.copy()
    messages[:, 7], altered[:, 7] = points.repeat(len(points)), np.tile(points, len(points))
    is_same = messages[:, 7] == altered[:, 7]
    assert accepted_as(key, profile, messages, altered).tolist() == is_same.tolist()


@pytest.mark.parametrize("unit", [1, 10**-0.5, 0.5**0.5])
def test_the_inner_points_of_16_qam_cannot_be_moved_to_its_corners(key, unit):
    inner = random_messages(unit * QPSK)
    assert not accepted_as(key, "hardened", inner, 3 * inner).any()
    assert not accepted_as(key, "hardened", 3 * inner, inner).any()


@pytest.mark.parametrize("name", CONSTELLATIONS)
def test_a_modulator_that_rounds_its_points_finds_the_same_tag(key, name):
    messages = random_messages(CONSTELLATIONS[name])
    assert accepted_as(key, "hardened", messages, messages.round(6)).all()
