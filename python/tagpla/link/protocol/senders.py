"""Whose burst a header says it is."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

from ...keys.ring import KEYS_KEPT_READY, KeyRing, Member, RingSource
from ..frame.coding import Code
from ..frame.framing import Framing
from ..frame.header import Header
from ..frame.settings import LinkSettings


class Sender(NamedTuple):
    name: str | None
    framing: Framing


class Senders:
    """The keys that one block knows, each with its view of the frame format."""

    def __init__(self, keys: RingSource, link: LinkSettings) -> None:
        self.ring, self._code = KeyRing.of(keys), Code()
        self._mismatch = functools.lru_cache(maxsize=256)(link.mismatch)
        self._use(link)

    def _use(self, link: LinkSettings) -> None:
        framing = functools.partial(Framing, link=link, code=self._code)
        self._framing_of = functools.lru_cache(KEYS_KEPT_READY)(framing)
        self.link = link

    def change(self, **settings: Any) -> None:
        """Change settings that no header states, such as the tag power, from any thread."""
        self._use(replace(self.link, **settings))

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
            header.kind, header.flags, header.length, header.schedule, header.version
        ) or self.sender(member)
