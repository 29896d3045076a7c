"""The key derivation, tags and interleaver, against stored vectors and a second implementation.

The second one follows docs/keys.md with the standard library and AES-CBC, one frame at a time.
"""

import hashlib
import hmac
import json
import math
import struct
from statistics import NormalDist

import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from gnuradio.tagpla.core.keys import derive
from gnuradio.tagpla.core.schemes import make_scheme
from gnuradio.tagpla.params import Settings

from support.paths import FIXTURES

MASTER = bytes(range(32))
KINDS = [(scheme, profile) for scheme in ("sca", "tbcr") for profile in ("hardened", "paper")]


def hkdf(label):
    extracted = hmac.digest(bytes(32), MASTER, "sha256")
    return hmac.digest(extracted, f"tagpla v1 {label}".encode() + b"\x01", "sha256")


def stream(scheme, profile, purpose, nonce, size):
    if profile == "paper":
        nonce = hashlib.sha256(b"tagpla pilot").digest()
    key = hkdf(f"{scheme} {profile} alice-to-bob {purpose}")
    cipher = Cipher(algorithms.AES(key), modes.CBC(bytes(16)))
    inputs = (nonce + index.to_bytes(16, "big") for index in range(size // 16 + 1))
    return b"".join(cipher.encryptor().update(data)[-16:] for data in inputs)[:size]


def plain_order(profile, nonce, length):
    data = stream("sca", profile, "interleaver", nonce[:8] + bytes(24), 8 * length)
    words = struct.unpack(f"<{2 * length}I", data)
    return sorted(range(2 * length), key=words.__getitem__)


def plain_tag(scheme, profile, nonce, length):
    data = stream(scheme, profile, "tag", nonce, 4 * length)
    if profile == "paper":
        bits = "".join(f"{byte:08b}" for byte in data)
        return [1 - 2 * int(bit) for bit in bits[: 2 * length if scheme == "sca" else length]]
    parts = [
        NormalDist().inv_cdf((w + 0.5) / 65536) for w in struct.unpack(f"<{2 * length}H", data)
    ]
    factor = math.sqrt(length / sum(part**2 for part in parts))
    tag = [factor * complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
    if scheme == "sca":
        return [(tag + tag)[position] for position in plain_order(profile, nonce, length)]
    return tag


@pytest.mark.parametrize("length", [4, 13, 64, 1000])
@pytest.mark.parametrize(("name", "profile"), KINDS)
def test_batches_match_the_plain_implementation(key, name, profile, length):
    nonces = np.random.default_rng(length).integers(0, 256, (3, 32), np.uint8)
    scheme = make_scheme(name, key, Settings(profile, length))
    expected = [plain_tag(name, profile, bytes(nonce), length) for nonce in nonces]
    tags = np.broadcast_to(scheme.tags(nonces), (3, scheme.frame_length))
    np.testing.assert_allclose(tags, expected, atol=2e-6)
    if name == "sca":
        orders = np.broadcast_to(scheme.orders(nonces), (3, 2 * length))
        assert orders.tolist() == [plain_order(profile, bytes(n), length) for n in nonces]


def test_stored_vectors(key):
    vectors = json.loads((FIXTURES / "known_answers_v1.json").read_text())
    assert vectors["master_key"] == MASTER.hex()
    for label, expected in vectors["derived_keys"].items():
        assert derive(key, label).hex() == expected
    assert len(vectors["frames"]) == 8
    for case in vectors["frames"]:
        scheme = make_scheme(case["scheme"], key, Settings(case["profile"], case["length"]))
        nonce = np.frombuffer(bytes.fromhex(case["nonce"]), np.uint8)[None]
        np.testing.assert_allclose(scheme.tags(nonce)[0].view(np.float32), case["tag"], atol=2e-6)
        if case["scheme"] == "sca":
            assert scheme.orders(nonce)[0].tolist() == case["order"]
