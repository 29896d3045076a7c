"""Whose burst a header says it is."""

import functools
from dataclasses import replace
from typing import Any, NamedTuple

from ...keys.ring import KEYS_KEPT_READY, KeyRing, Member, RingSource
from ..frame.framing import Framing
from ..frame.header import Header, Kind
from ..frame.settings import LinkSettings


class Sender(NamedTuple):
    name: str | None
    framing: Framing


class Senders:
    """The keys that one block knows, each with its view of the frame format."""

    def __init__(self, keys: RingSource, link: LinkSettings) -> None:
        self.ring = KeyRing.of(keys)
        self._mismatch = functools.lru_cache(maxsize=256)(link.mismatch)
        self._use(link)

    def _use(self, link: LinkSettings) -> None:
        self._sender_of = functools.lru_cache(KEYS_KEPT_READY)(
            lambda name, key: Sender(name, Framing(key, link))
        )
        self.link = link

    def change(self, **settings: Any) -> None:
        """Change settings that no header states, such as the tag power, from any thread."""
        self._use(replace(self.link, **settings))

    def sender(self, member: Member) -> Sender:
        return self._sender_of(member.name, member.key)

    def recognize(self, header: Header) -> Sender | str:
        """The sender that `header` claims, or why the burst is not for us."""
        member = self._claimed(header)
        return member if isinstance(member, str) else self._sender_of(member.name, member.key)

    def is_expected(self, kind: Kind, header: Header) -> bool:
        """Whether `header` is of this `kind`, and is recognized. Any thread may ask."""
        return header.kind == kind and not isinstance(self._claimed(header), str)

    def _claimed(self, header: Header) -> Member | str:
        member = self.ring.find(header.key_id)
        if member is None:
            return "sent under another key"
        if member.key is None:
            return "sent under a revoked key"
        kind, flags = header.kind, header.flags
        return self._mismatch(kind, flags, header.length, header.schedule, header.version) or member
