"""How often each attack is accepted, under each profile and with its defence switched off."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, as_list
from ...core.keys import KEY_BYTES, Key
from ...core.tag_estimation import LESSONS
from ...link.attacker import ATTACKS, Eve
from ...link.frame.settings import LinkSettings
from ...link.sync.burst import Burst
from ...verdicts.verdict import ACCEPTED, Verdict
from ..rates import Rate
from .endpoints import SAMPLE_RATE_HZ, Alice, Bob, over_the_air

SNR_DB = 20.0
EVE_SNR_DB = 30.0
_ROUNDS_AT_ONCE = 256


@dataclass(frozen=True)
class Defence:
    """Bob's set-up. `off` names what he goes without.

    Without the `mac`, or the payload's `cover`, the tag alone decides. Without `freshness` he takes
    any counter, and without the `upgrade` he has not yet heard frame version 2.
    """

    profile: str
    target: float
    off: str | None = None


_ALWAYS = [Defence("paper", 1e-2), Defence("hardened", 1e-2, "mac")]
_ALWAYS += [Defence("hardened", 1e-2), Defence("hardened", 1e-6)]
_STOPPED_BY = dict.fromkeys(("replay", "late", "twice"), Defence("hardened", 1e-6, "freshness"))
_STOPPED_BY |= dict.fromkeys(("lift", "flip"), Defence("hardened", 1e-6, "cover"))
_STOPPED_BY["downgrade"] = Defence("hardened", 1e-2, "upgrade")


def defences(attack: str) -> list[Defence]:
    return _ALWAYS + ([_STOPPED_BY[attack]] if attack in _STOPPED_BY else [])


@dataclass(frozen=True)
class Outcome:
    #: Of the attempts that Eve sent.
    rate: Rate
    #: How many got as far as the test of the tag.
    tested: int


class Contest:
    """One Eve against one Alice and Bob, round after round."""

    def __init__(
        self,
        scheme: str,
        attack: str,
        defence: Defence,
        seed: int,
        snr_db: float = SNR_DB,
        eve_snr_db: float = EVE_SNR_DB,
    ) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._snr_db, self._eve_snr_db = snr_db, eve_snr_db
        key = Key(rng.bytes(KEY_BYTES))
        link = LinkSettings(
            defence.profile,
            false_accept=defence.target,
            scheme=scheme,
            covers="sender" if defence.off in ("mac", "cover") else "payload",
            sample_rate_hz=SAMPLE_RATE_HZ,
        )
        self._is_sca, self._attack = scheme == "sca", attack
        self._is_upgraded = defence.off != "upgrade"
        self._alice, self._eve = Alice(key, link, rng), Eve(attack, seed + 1)
        self._bob = Bob(key, link, remembers=defence.off != "freshness")

    def _carry(self, bursts: list[Frames | None], to_eve: bool = False) -> list[Burst | None]:
        return over_the_air(self._rng, bursts, self._eve_snr_db if to_eve else self._snr_db)

    def _eve_hears(self, *bursts: Burst | None) -> Frames | None:
        attempts = [self._eve.hear(burst) for burst in bursts if burst]
        return next((attempt for attempt in attempts if attempt is not None), None)

    def _honest(self, count: int) -> tuple[list[int], list[Frames | None], list[Frames | None]]:
        """Bob's nonces, his challenges and Alice's bursts."""
        nonces = as_list(self._rng.integers(0, 1 << 63, count))
        if self._is_sca:
            return nonces, [None] * count, [self._alice.sca_frame() for _ in nonces]
        challenges: list[Frames | None] = [self._bob.challenge(nonce) for nonce in nonces]
        return nonces, challenges, [self._alice.response(b) for b in self._carry(challenges)]

    def prepare(self) -> None:
        """The rounds that Eve needs for learning, which are not counted."""
        if self._attack == "downgrade" and self._is_upgraded:
            list(self.direct_rounds(1))
        if self._attack != "harvest":
            list(self.rounds(LESSONS if self._attack == "learn" else 1))
            return
        challenges = self._carry(self._honest(LESSONS)[1], to_eve=True)
        silent = self._carry([self._eve_hears(challenge) for challenge in challenges])
        self._eve_hears(*self._carry([self._alice.response(b) for b in silent], to_eve=True))

    def rounds(self, count: int) -> Iterator[Verdict | None]:
        """Bob's verdict on each attempt that Eve sends; `None` if he missed it."""
        for first in range(0, count, _ROUNDS_AT_ONCE):
            nonces, challenges, genuine = self._honest(min(count - first, _ROUNDS_AT_ONCE))
            if self._attack == "harvest":
                # She must do with what Alice gave her.
                genuine = [None] * len(nonces)
            overheard = (self._carry(bursts, to_eve=True) for bursts in (challenges, genuine))
            attempts = [self._eve_hears(*pair) for pair in zip(*overheard, strict=True)]
            reaches_bob = ATTACKS[self._attack].is_after_alice
            direct = self._carry(genuine) if reaches_bob else [None] * len(nonces)
            for nonce, real, attempt, forged in zip(
                nonces, direct, attempts, self._carry(attempts), strict=True
            ):
                self._bob.open(nonce)
                self._bob.verdict(real)
                if attempt is not None:
                    yield self._bob.verdict(forged)

    def direct_rounds(self, count: int) -> Iterator[Verdict | None]:
        """His verdicts on Alice herself."""
        for first in range(0, count, _ROUNDS_AT_ONCE):
            nonces, _, genuine = self._honest(min(count - first, _ROUNDS_AT_ONCE))
            for nonce, burst in zip(nonces, self._carry(genuine), strict=True):
                self._bob.open(nonce)
                yield self._bob.verdict(burst)


def measure(scheme: str, attack: str, defence: Defence, trials: int, seed: int) -> Outcome:
    contest = Contest(scheme, attack, defence, seed)
    contest.prepare()
    sent = accepted = tested = 0
    for verdict in contest.rounds(trials):
        sent += 1
        accepted += verdict is not None and verdict.verdict == ACCEPTED
        tested += verdict is not None and verdict.tag_passed is not None
    return Outcome(Rate(accepted, sent), tested)
