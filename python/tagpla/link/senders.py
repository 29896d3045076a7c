"""Whose burst a header says it is."""

import functools
from typing import NamedTuple

from ..core.ring import KeyRing, Member
from .coding import Code
from .framing import Framing
from .header import Header
from .settings import LinkSettings


class Sender(NamedTuple):
    name: str | None
    framing: Framing


class Senders:
    """The keys that one block knows, each with its view of the frame format."""

    def __init__(self, ring: KeyRing, link: LinkSettings) -> None:
        self.ring, self.link = ring, link
        self._code = Code()
        self._framings: dict[bytes, Framing] = {}
        self._mismatch = functools.lru_cache(maxsize=256)(link.mismatch)

    def sender(self, member: Member) -> Sender:
        assert member.key is not None
        if member.fingerprint not in self._framings:
            self._framings[member.fingerprint] = Framing(member.key, self.link, self._code)
        return Sender(member.name, self._framings[member.fingerprint])

    def recognize(self, header: Header) -> Sender | str:
        """The sender that `header` claims, or why the burst is not for us."""
        member = self.ring.find(header.key_id)
        if member is None:
            return "sent under another key"
        if member.key is None:
            return "sent under a revoked key"
        return self._mismatch(
            header.kind, header.flags, header.length, header.schedule
        ) or self.sender(member)
