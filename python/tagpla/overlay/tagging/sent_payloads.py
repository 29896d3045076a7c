"""Gives each of Alice's bursts its payload, although payloads and bursts come by separate ways.

Order is the rule, and three things can overrule it: an identity that both carry, a pause that
parts a payload from a burst, and lengths that do not fit. Pauses are measured on a clock that runs
only while the modem is idle, so a backlog never looks like one.
"""

import statistics
from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

from ...tally import Tally
from .burst_lengths import CONVINCING_PAIRS, MAX_SHIFT, BurstLengths, Pair
from .packets import Packet

MAX_WAITING_PAYLOADS = 65_536
#: How many bursts a decision may need to see.
LOOKAHEAD = CONVINCING_PAIRS + MAX_SHIFT

# How long a burst waits for its payload: at first, when payloads have been coming with their
# bursts, and when the burst before waited in vain.
_PATIENCE_S = 3.0
_PROMPT_PATIENCE_S = 1.0
_STARVED_PATIENCE_S = 0.25
# A pause is this much longer than a payload's usual lead. Until payloads have been seen to come
# with their bursts, it must be much longer, since a computer that is starting up stalls.
_PAUSE_S = 0.05
_UNPROVEN_PAUSE_S = 0.25
# Until then too, a payload is stale only after no sample at all has come for this long, and only if
# it has few others with it. Otherwise the modem may just be slow.
_DEAD_S = 1.0
_MAX_UNPROVEN_STALE = 8
# The longest wait for more evidence, while bursts keep coming.
_MAX_DOUBT_S = 0.5
_KEPT_LEADS = 5
_USE_IDENTITY = "A `packet_id` in each PDU's metadata and in a stream tag pairs them for certain"
_SURPLUS = (
    "a payload had no burst of its own, and was dropped. Its burst was lost, it came too late, or "
    f"it shares a burst with another frame; a tag covers one payload. {_USE_IDENTITY}"
)
_PILING_UP = (
    "payloads pile up although the modem pauses, so they may go to the wrong bursts. A tag covers "
    f"one payload: if a burst holds several frames, give only one of them. {_USE_IDENTITY}"
)
_MISFIT = (
    "a burst's length does not fit its payload's. Unless the modem changed its mode, payloads may "
    f"now go to the wrong bursts. {_USE_IDENTITY}"
)


@dataclass
class _Payload:
    data: bytes
    identity: Hashable
    idle_s: float
    has_seen_dead_input: bool = False


class _Slot(NamedTuple):
    """A packet that surely has a payload. Its burst is not kept here."""

    packet: Packet
    has_burst: bool
    identity: Hashable
    idle_s: float
    wall_s: float
    #: The lengths of the things since the last slot that may have had payloads too.
    maybes: list[int]


class SentPayloads:
    """Takes payloads and packets as they come. `cell` is the host's."""

    def __init__(self, cell: int) -> None:
        self._payloads: deque[_Payload] = deque()
        self._slots: deque[_Slot] = deque()
        self._passed: deque[Packet] = deque(maxlen=MAX_WAITING_PAYLOADS)
        #: The lengths of what has gone by with no payload, though one may yet turn up for it.
        self._owed: deque[int] = deque(maxlen=MAX_WAITING_PAYLOADS)
        self._lengths, self._tally = BurstLengths(cell), Tally()
        self._wall_s = self._idle_s = self._last_event_s = 0.0
        #: By both clocks, when the first slot began to wait for more evidence.
        self._doubt_began: tuple[float, float] | None = None
        self._leads_s: deque[float] = deque([0.0], maxlen=_KEPT_LEADS)
        #: Whether the last payload came with its burst, and whether a pause then left none over.
        self._was_together = self._is_prompt = False
        self._is_starved = False
        #: How many payloads were left waiting, after each of the last that waited through a pause.
        self._backlogs: deque[int] = deque(maxlen=CONVINCING_PAIRS)
        #: One for each burst, in order, for the caller to take. `None` if the burst has none.
        self.decided: deque[bytes | None] = deque()

    @property
    def waiting(self) -> int:
        """How many payloads have no burst yet."""
        return len(self._payloads)

    def add_payload(self, data: bytes, identity: Hashable = None) -> None:
        """Take the bytes of the next packet, with its `identity` if it has one."""
        self._payloads.append(_Payload(data, identity, self._idle_s))
        self._last_event_s, self._is_starved = self._idle_s, False

    def add_packet(self, packet: Packet, identity: Hashable = None) -> None:
        """Take the next `packet` in the stream, with its `identity` if it has one."""
        has_burst, packet = packet.burst is not None, packet._replace(burst=None)
        if not packet.has_payload:
            self._passed.append(packet)
            return
        maybes = [p.length - packet.padding if p.is_silent else p.length for p in self._passed]
        self._passed.clear()
        self._slots.append(_Slot(packet, has_burst, identity, self._idle_s, self._wall_s, maybes))
        self._last_event_s = self._idle_s

    def pass_time(self, seconds: float, is_idle: bool) -> None:
        """`seconds` have passed with no samples and no payloads, in or between bursts."""
        self._wall_s += seconds
        if not is_idle:
            return
        self._idle_s += seconds
        if seconds >= _DEAD_S:
            for payload in islice(self._payloads, _MAX_UNPROVEN_STALE):
                payload.has_seen_dead_input = True
        is_balanced = self._was_together and not self._payloads and not self._slots
        if is_balanced and self._idle_s - self._last_event_s > self._pause_s():
            self._is_prompt = True

    def decide(self) -> None:
        """Add to `decided` for each burst whose payload is now known, or is given up."""
        while self._slots and self._decide_first():
            self._doubt_began = None

    def _decide_first(self) -> bool:
        slot = self._slots[0]
        self._owed += slot.maybes
        slot.maybes.clear()
        if not self._payloads:
            return self._give_up_in_time()
        if slot.identity is not None and self._payloads[0].identity is not None:
            return self._decide_by_identity()
        if not (self._owed or self._stale_count() or self._is_late() or self._is_misfit()):
            return self._pair()
        if not self._has_seen_enough():
            return False
        self._pay_owed()
        # With no fresh payload, the old ones are this burst's and those of the bursts to come.
        if (stale := self._stale_count()) < len(self._payloads):
            self._drop(min(stale, self._spare()))
        if self._is_late() and self._spare() < 0 and self._belongs_to_later_burst():
            return self._close(None)
        if self._is_misfit():
            sizes = [len(each.data) for each in islice(self._payloads, 2 * LOOKAHEAD)]
            lengths = [each.packet.length for each in islice(self._slots, 2 * LOOKAHEAD)]
            if (shift := self._lengths.best_shift(sizes, lengths)) < 0:
                return self._close(None)
            self._drop(shift)
        return self._pair()

    def _decide_by_identity(self) -> bool:
        wanted = self._slots[0].identity
        for place, payload in enumerate(self._payloads):
            if payload.identity == wanted:
                self._drop(place)
                self._owed.clear()
                return self._close(self._payloads.popleft().data)
        later = {slot.identity for slot in self._slots}
        if any(payload.identity in later for payload in self._payloads):
            return self._close(None)
        return self._give_up_in_time()

    def _give_up_in_time(self) -> bool:
        patience_s = _PROMPT_PATIENCE_S if self._is_prompt else _PATIENCE_S
        if self._is_starved:
            patience_s = 0.0 if len(self._slots) >= LOOKAHEAD else _STARVED_PATIENCE_S
        if self._wall_s - self._slots[0].wall_s < patience_s:
            return False
        self._owed.append(self._slots[0].packet.length)
        self._is_starved = True
        return self._close(None)

    def _pause_s(self) -> float:
        return _PAUSE_S + 2 * statistics.median(self._leads_s)

    def _sure_pause_s(self) -> float:
        return self._pause_s() if self._is_prompt else max(self._pause_s(), _UNPROVEN_PAUSE_S)

    def _spare(self) -> int:
        return len(self._payloads) - len(self._slots)

    def _stale_count(self) -> int:
        """How many payloads a pause parts from the first burst, as far as pauses can be trusted."""
        latest_s, count = self._slots[0].idle_s - self._pause_s(), 0
        for payload in self._payloads:
            if payload.idle_s >= latest_s:
                break
            if not (self._is_prompt or payload.has_seen_dead_input):
                return 0
            count += 1
        return count

    def _is_late(self) -> bool:
        return self._payloads[0].idle_s - self._slots[0].idle_s > self._sure_pause_s()

    def _belongs_to_later_burst(self) -> bool:
        came_s = self._payloads[0].idle_s
        return any(abs(slot.idle_s - came_s) <= self._pause_s() for slot in self._slots)

    def _first_pair(self, place: int = 0) -> Pair:
        return Pair(len(self._payloads[place].data), self._slots[0].packet.length)

    def _is_misfit(self) -> bool:
        return not self._lengths.fits(self._first_pair())

    def _has_seen_enough(self) -> bool:
        """Whether both ways have fallen quiet, or have a backlog that shows all there is to see."""
        if len(self._payloads) > len(self._slots) + len(self._owed) >= LOOKAHEAD:
            return True
        self._doubt_began = self._doubt_began or (self._idle_s, self._wall_s)
        idle_s, wall_s = self._doubt_began
        quiet_s = self._sure_pause_s() / 2
        is_quiet = self._idle_s - max(idle_s, self._last_event_s) >= quiet_s
        return is_quiet or self._wall_s - wall_s >= max(_MAX_DOUBT_S, quiet_s)

    def _pay_owed(self) -> None:
        """What went by with no payload takes one, if one is to spare and its length fits."""
        while self._owed and self._spare() > 0:
            pair = Pair(len(self._payloads[0].data), self._owed.popleft())
            others = list(self._lengths.known)
            if not (others and self._owed):
                others.append(self._first_pair(1))
            if self._lengths.fits(pair, others):
                self._payloads.popleft()
        self._owed.clear()

    def _drop(self, count: int) -> None:
        for _ in range(count):
            self._payloads.popleft()
            self._tally.add(_SURPLUS)

    def _pair(self) -> bool:
        if not self._lengths.learn(self._first_pair()):
            self._tally.add(_MISFIT)
        payload = self._payloads.popleft()
        lead_s = self._slots[0].idle_s - payload.idle_s
        self._was_together = abs(lead_s) <= self._pause_s()
        if lead_s > self._pause_s():
            self._is_prompt = False
            self._backlogs.append(len(self._payloads))
            if sum(a < b for a, b in pairwise(self._backlogs)) == CONVINCING_PAIRS - 1:
                self._tally.add(_PILING_UP)
        if not self._payloads:
            self._leads_s.append(max(lead_s, 0.0))
        return self._close(payload.data)

    def _close(self, data: bytes | None) -> bool:
        if self._slots.popleft().has_burst:
            self.decided.append(data)
        return True
