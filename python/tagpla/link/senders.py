"""Whose burst a header says it is."""

import functools
from typing import NamedTuple

from ..core.ring import KEYS_KEPT_READY, KeyRing, Member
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
        framing = functools.partial(Framing, link=link, code=Code())
        self._framing_of = functools.lru_cache(KEYS_KEPT_READY)(framing)
        self._mismatch = functools.lru_cache(maxsize=256)(link.mismatch)

    def sender(self, member: Member) -> Sender:
        assert member.key is not None
        return Sender(member.name, self._framing_of(member.key))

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
