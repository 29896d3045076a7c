"""What the link derives from the key, besides tags and interleavers."""

import hmac

import numpy as np

from ..arrays import Frames
from ..core.keys import Key, fingerprint, key_id_of
from ..core.keystream import Keystream
from ..core.modulation import modulate
from ..core.nonces import make_nonces

RECEIPT_BYTES = 8


class LinkSecrets:
    def __init__(self, key: Key, scheme: str) -> None:
        self.fingerprint = fingerprint(key)
        self.key_id = key_id_of(self.fingerprint)
        self._schedule = Keystream(key, f"{scheme} alice-to-bob schedule")
        self._challenges = Keystream(key, "tbcr bob-to-alice challenge")
        self._receipts = Keystream(key, "tbcr bob-to-alice receipt")

    def is_tagged(self, sequence: int, schedule: int) -> bool:
        """Whether this frame is the one of its group of `schedule` that carries the tag."""
        if schedule == 1:
            return True
        group, place = divmod(sequence, schedule)
        return place == int(self._schedule.words(make_nonces([group]), 1, "<u8")[0, 0]) % schedule

    def challenges(self, counters: list[int], length: int) -> Frames:
        """The QPSK challenge of each TBCR nonce, so that Bob need store none."""
        drawn = self._challenges.words(make_nonces(counters), -(-length // 4), "u1")
        return modulate(np.unpackbits(drawn, axis=1, count=2 * length), "qpsk")

    def receipt(self, sequence: int) -> bytes:
        """Bob's proof that he has a payload. Without one, anyone could make Alice drop data."""
        return self._receipts.words(make_nonces([sequence]), RECEIPT_BYTES, "u1").tobytes()

    def is_receipt(self, claimed: bytes, sequence: int) -> bool:
        return hmac.compare_digest(claimed, self.receipt(sequence))
