"""A second implementation of docs/keys.md: the standard library and AES-CBC, a frame at a time."""

import hashlib
import hmac
import math
import struct
from statistics import NormalDist

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

MASTER = bytes(range(32))


def hkdf(label):
    extracted = hmac.digest(bytes(32), MASTER, "sha256")
    return hmac.digest(extracted, f"tagpla v1 {label}".encode() + b"\x01", "sha256")


def stream(scheme, profile, purpose, nonce, size):
    if profile == "paper":
        nonce = hashlib.sha256(b"tagpla pilot").digest()
    return labelled_stream(f"{scheme} {profile} alice-to-bob {purpose}", nonce, size)


def labelled_stream(label, nonce, size):
    cipher = Cipher(algorithms.AES(hkdf(label)), modes.CBC(bytes(16)))
    inputs = (nonce + index.to_bytes(16, "big") for index in range(size // 16 + 1))
    return b"".join(cipher.encryptor().update(data)[-16:] for data in inputs)[:size]


def order(profile, nonce, length):
    data = stream("sca", profile, "interleaver", nonce[:8] + bytes(24), 8 * length)
    words = struct.unpack(f"<{2 * length}I", data)
    return sorted(range(2 * length), key=words.__getitem__)


def tag(scheme, profile, nonce, length):
    data = stream(scheme, profile, "tag", nonce, 4 * length)
    if profile == "paper":
        bits = "".join(f"{byte:08b}" for byte in data)
        return [1 - 2 * int(bit) for bit in bits[: 2 * length if scheme == "sca" else length]]
    parts = [
        NormalDist().inv_cdf((w + 0.5) / 65536) for w in struct.unpack(f"<{2 * length}H", data)
    ]
    factor = math.sqrt(length / sum(part**2 for part in parts))
    half = [factor * complex(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
    if scheme == "sca":
        return [(half + half)[position] for position in order(profile, nonce, length)]
    return half
