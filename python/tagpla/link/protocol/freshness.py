"""What makes a frame of the link good only once: SCA's replay window, and TBCR's open nonce."""

import time
from dataclasses import dataclass, field

from ...core.keys import key_id_of
from ...verdicts.replay import Claim, ReplayWindows
from ...verdicts.state_files import BobsFiles
from ..frame.settings import LinkSettings


def replay_windows(files: BobsFiles, link: LinkSettings) -> ReplayWindows:
    """SCA's windows for the settings `link`, which are stored in `files`."""
    # Frames that are easier to forge must never move the window of those that are harder.
    return ReplayWindows(files, {1: link.profile, 2: f"{link.profile}-2-{link.covers}"})


@dataclass
class _Challenge:
    nonce: int
    key_id: int
    deadline_s: float
    is_heard: bool = False
    is_closed: bool = False
    #: Those of the unproven responses that were accepted.
    digests: set[int] = field(default_factory=set)

    def takes(self, claim: Claim) -> bool:
        is_named = (self.nonce, self.key_id) == (claim.counter, key_id_of(claim.fingerprint))
        is_repeat = self.is_closed or claim.digest in self.digests
        return is_named and not is_repeat and time.monotonic() <= self.deadline_s


class OpenChallenge:
    """The one TBCR nonce that Bob will accept, once, before its deadline.

    A response that fails the test leaves it open, or a forger could spend Alice's turn. One that
    may be a lucky forgery leaves it open to other responses, until a later nonce is answered.
    """

    def __init__(self) -> None:
        self._open: _Challenge | None = None
        self._answered: _Challenge | None = None

    def replace(self, nonce: int | None, key_id: int, deadline_s: float) -> int | None:
        """Open `nonce`, or none. Return the last nonce if nothing was heard in answer to it."""
        old = self._open
        self._open = None if nonce is None else _Challenge(nonce, key_id, deadline_s)
        return old.nonce if old and not old.is_heard else None

    def note_answer(self, nonce: int) -> None:
        if self._open and self._open.nonce == nonce:
            self._open.is_heard = True

    def admit(self, claims: list[Claim]) -> list[str]:
        """Each nonce is "new" or "spent"."""
        return [self._admit(claim) for claim in claims]

    def _admit(self, claim: Claim) -> str:
        for challenge in self._open, self._answered:
            if challenge and challenge.takes(claim):
                if claim.is_authentic:
                    challenge.is_closed = claim.false_accept is None
                    challenge.digests.add(claim.digest)
                    challenge.is_heard = True
                    self._answered = challenge
                return "new"
        return "spent"
