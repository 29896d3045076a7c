"""What the link derives from the key, besides tags and interleavers."""

import hmac
from functools import cached_property

import numpy as np

from ...arrays import Frames
from ...core.keys import Key, derive, fingerprint, key_id_of
from ...core.keystream import Keystream
from ...core.modulation import modulate
from ...core.nonces import make_nonces
from .header import MAC_BYTES, Header

RECEIPT_BYTES = 8


class _Hmac:
    """HMAC-SHA-256 under the subkey `label` of `key`, which is derived on first use."""

    def __init__(self, key: Key, label: str) -> None:
        self._key, self._label = key, label

    @cached_property
    def _keyed(self) -> hmac.HMAC:
        return hmac.new(derive(self._key, self._label), digestmod="sha256")

    def __call__(self, data: bytes) -> bytes:
        # `hmac.digest` would hand the GIL to another thread for every frame.
        running = self._keyed.copy()
        running.update(data)
        return running.digest()


class Subkeys:
    def __init__(self, key: Key, scheme: str) -> None:
        self.fingerprint = fingerprint(key)
        self.key_id = key_id_of(self.fingerprint)
        self._schedule = Keystream(key, f"{scheme} alice-to-bob schedule")
        self._challenges = Keystream(key, "tbcr bob-to-alice challenge")
        self._first_receipts = Keystream(key, "tbcr bob-to-alice receipt")
        self._macs = _Hmac(key, f"{scheme} alice-to-bob mac")
        self._receipts = _Hmac(key, "tbcr bob-to-alice bound receipt")

    def is_tagged(self, sequence: int, schedule: int) -> bool:
        """Whether this frame is the one of its group of `schedule` that carries the tag."""
        group, place = divmod(sequence, schedule)
        return place == int(self._schedule.words(make_nonces([group]), 1, "<u8")[0, 0]) % schedule

    def challenges(self, counters: list[int], length: int) -> Frames:
        """The QPSK challenge of each TBCR nonce, so that Bob need store none."""
        drawn = self._challenges.words(make_nonces(counters), -(-length // 4), "u1")
        return modulate(np.unpackbits(drawn, axis=1, count=2 * length), "qpsk")

    def mac(self, header: Header, payload: bytes) -> bytes:
        """Empty for a frame that has none."""
        return self._macs(header.pack() + payload)[:MAC_BYTES] if header.has_mac else b""

    def is_mac(self, claimed: bytes, header: Header, payload: bytes) -> bool:
        return header.has_mac and hmac.compare_digest(claimed, self.mac(header, payload))

    def receipt(self, response: Header, payload: bytes, wants_start: bool = False) -> bytes:
        """Bob's proof that he has a payload. Without one, anyone could make Alice drop data.

        With `wants_start` he says instead that he lacks the earlier frames of its PDU.
        """
        if response.version == 1:
            number = make_nonces([response.sequence])
            return self._first_receipts.words(number, RECEIPT_BYTES, "u1").tobytes()
        return self._receipts(bytes([wants_start]) + response.pack() + payload)[:RECEIPT_BYTES]
