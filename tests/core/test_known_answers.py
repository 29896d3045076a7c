"""The key derivation, tags and interleaver, against stored vectors and a second implementation."""

import json

import numpy as np
import pytest
from gnuradio.tagpla.core.keys import derive
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.params import Settings

from support import plain_keys
from support.paths import FIXTURES

KINDS = [(scheme, profile) for scheme in ("sca", "tbcr") for profile in ("hardened", "paper")]


@pytest.mark.parametrize("length", [4, 13, 64, 1000])
@pytest.mark.parametrize(("name", "profile"), KINDS)
def test_batches_match_the_plain_implementation(key, name, profile, length):
    nonces = np.random.default_rng(length).integers(0, 256, (3, 32), np.uint8)
    scheme = make_scheme(name, key, Settings(profile, length))
    expected = [plain_keys.tag(name, profile, bytes(nonce), length) for nonce in nonces]
    tags = np.broadcast_to(scheme.tags(nonces), (3, scheme.frame_length))
    np.testing.assert_allclose(tags, expected, atol=2e-6)
    if name == "sca":
        orders = np.broadcast_to(scheme.orders(nonces), (3, 2 * length))
        assert orders.tolist() == [plain_keys.order(profile, bytes(n), length) for n in nonces]


def test_stored_vectors(key):
    vectors = json.loads((FIXTURES / "known_answers_v1.json").read_text())
    assert vectors["master_key"] == plain_keys.MASTER.hex()
    for label, expected in vectors["derived_keys"].items():
        assert derive(key, label).hex() == expected
    assert len(vectors["frames"]) == 8
    for case in vectors["frames"]:
        scheme = make_scheme(case["scheme"], key, Settings(case["profile"], case["length"]))
        nonce = np.frombuffer(bytes.fromhex(case["nonce"]), np.uint8)[None]
        np.testing.assert_allclose(scheme.tags(nonce)[0].view(np.float32), case["tag"], atol=2e-6)
        if case["scheme"] == "sca":
            assert scheme.orders(nonce)[0].tolist() == case["order"]
