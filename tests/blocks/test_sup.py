import hashlib

import numpy as np
import pytest
from gnuradio import tagpla
from gnuradio.tagpla.core.keystream import Keystream

from support.flowgraphs import run_block
from support.signals import noise

MESSAGES = np.sign(noise(1, 50, 64).real).astype(np.complex64)


@pytest.mark.parametrize("profile", ["hardened", "paper"])
def test_one_wrong_symbol_in_the_decoded_message_loses_the_tag(key, profile):
    sup = {"scheme": "sup", "profile": profile}
    (sent,) = run_block(tagpla.tag_embedder(key, **sup), MESSAGES)
    decoded = MESSAGES.copy()
    decoded[25:, 7] *= -1
    detector = tagpla.authenticator_detector(key, snr_db=8, **sup)
    accepted, _ = run_block(detector, sent, decoded)
    assert accepted.tolist() == [1] * 25 + [0] * 25


def test_the_papers_tag_follows_from_the_message_as_the_manual_says(key):
    (sent,) = run_block(tagpla.tag_embedder(key, scheme="sup", profile="paper"), MESSAGES[:1])
    signs = "".join("10" if symbol.real < 0 else "00" for symbol in MESSAGES[0])
    seed = hashlib.sha256(b"tagpla pilot").digest() + int(signs, 2).to_bytes(16, "big")
    nonce = np.frombuffer(hashlib.sha256(seed).digest(), np.uint8)[None]
    bits = np.unpackbits(Keystream(key, "sup paper alice-to-bob tag").words(nonce, 8, "u1"))
    assert sent[0] == pytest.approx(0.9**0.5 * MESSAGES[0] + 0.1**0.5 * (1 - 2.0 * bits), abs=1e-6)
