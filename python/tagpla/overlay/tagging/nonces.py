"""Alice's nonces. Each is a time in milliseconds, reserved on the disk before it is used."""

import math

from ...keys.key_file import is_throwaway
from ...keys.state import Entries
from ...tally import Tally
from ...verdicts import spans
from .used_times import GIVEN, LANES, UsedTimes, pairs_in

#: How far ahead times are reserved, so that the disk is not written for each burst.
_RESERVED_MS = 500
_MIN_RESERVED_MS = 64
# A recording is tagged faster than it plays, so its reservations grow up to this.
_MAX_RESERVED_MS = 60_000
#: A live tagger takes one more lane when its next nonce would be this late.
_MAX_LATE_MS = 2 * len(LANES)
#: Bursts that come faster than one a millisecond take nonces from the future. Half of Bob's
#: usual tolerance may go on that, and the rest is left for the two clocks.
MAX_LEAD_MS = 1000
# A live time that falls by more than this comes from a clock that has been set back.
_SET_BACK_MS = 100


class LiveNonces:
    """Nonces from this computer's clock, none of which any tagger has used under the key.

    The milliseconds are dealt out in turn to four lanes, and a tagger keeps to the first lane that
    is free. So a second tagger, a run after a crash, and a clock that has been set back over times
    already used each find a nonce at once, a few milliseconds from the true time.
    """

    def __init__(self, fingerprint: bytes) -> None:
        self._record = UsedTimes(fingerprint)
        #: For each lane, the times that this tagger has reserved and not yet used.
        self._held: dict[int, range] = {}
        self._last_ms = self._last_due_ms = -1

    def take(self, due_ms: int, latest_ms: int) -> int | None:
        """A nonce soon after `due_ms`, or `None` if all up to `latest_ms` have been used."""
        if due_ms < self._last_due_ms - _SET_BACK_MS:
            self.close()
        self._last_due_ms, start_ms = due_ms, max(due_ms, self._last_ms + 1)
        time_ms = self._first_held(start_ms)
        is_late = time_ms >= due_ms + _MAX_LATE_MS
        if time_ms > latest_ms or (is_late and self._free(start_ms, due_ms).start < time_ms):
            with self._record.locked():
                free = self._free(start_ms, due_ms)
                if free.start < time_ms and free.start <= latest_ms:
                    lane, time_ms = free.start % len(LANES), free.start
                    self._record.reserve(LANES[lane], free.start, free.stop - 1)
                    self._held[lane] = free
        if time_ms > latest_ms:
            return None
        self._last_ms = int(time_ms)
        return self._last_ms

    def close(self) -> None:
        """Give back the times that were reserved and not used. `take` may be called again."""
        self._record.give_back_after(self._last_ms)
        self._held, self._last_ms = {}, -1

    def _first_held(self, start_ms: int) -> float:
        firsts = [(_in_lane(lane, max(start_ms, t.start)), t) for lane, t in self._held.items()]
        return min((first for first, times in firsts if first in times), default=math.inf)

    def _free(self, start_ms: int, due_ms: int) -> range:
        """The times to reserve: in the first lane that is free at once, or else the soonest."""
        frees = [_free_in(self._record.entries, lane, start_ms) for lane in range(len(LANES))]
        prompt = [free for free in frees if free.start < start_ms + len(LANES)]
        if prompt and start_ms < due_ms + _MAX_LATE_MS:
            free = prompt[0]
        else:
            free = min(frees, key=lambda times: times.start)
        wanted = max(due_ms + _RESERVED_MS, free.start + _MIN_RESERVED_MS)
        return range(free.start, min(free.stop, wanted))


def _in_lane(lane: int, time_ms: int) -> int:
    return time_ms + (lane - time_ms) % len(LANES)


def _free_in(entries: Entries, lane: int, start_ms: int) -> range:
    """From the lane's first free time at or after `start_ms`, up to the next that is used."""
    time_ms = _in_lane(lane, start_ms)
    for first, last in pairs_in(entries, GIVEN, LANES[lane]):
        if first > time_ms:
            return range(time_ms, first)
        time_ms = _in_lane(lane, max(time_ms, last + 1))
    return range(time_ms, time_ms + _MAX_RESERVED_MS)


class GivenNonces:
    """Nonces that follow from a time that the user gave, and from nothing else.

    The same times always give the same nonces. Those that a tagger has used before draw a warning,
    except under a throwaway key, which serves only simulations.
    """

    def __init__(self, fingerprint: bytes) -> None:
        self._record, self._tally = UsedTimes(fingerprint), Tally()
        self._is_recorded = not is_throwaway(fingerprint)
        #: The times that this tagger has reserved, and what the record held before that.
        self._held = range(0)
        self._before: Entries = {}
        self._last_ms = self._last_due_ms = -1

    def take(self, due_ms: int, latest_ms: int) -> int | None:
        """The first from `due_ms` that follows the last nonce; `None` if beyond `latest_ms`."""
        if due_ms < self._last_due_ms - MAX_LEAD_MS:
            # A recording's later capture has an earlier time.
            self.close()
            self._last_ms = -1
        self._last_due_ms, time_ms = due_ms, max(due_ms, self._last_ms + 1)
        if time_ms > latest_ms:
            return None
        if time_ms > due_ms + MAX_LEAD_MS:
            self._tally.add(
                "a nonce is over a second ahead of its burst. Send at most 1,000 bursts a second"
            )
        if self._is_recorded:
            self._record_use(time_ms)
        self._last_ms = time_ms
        return time_ms

    def reserve_free(self, earliest_ms: int, duration_ms: int) -> int:
        """Reserve the first `duration_ms` from `earliest_ms` that are all free; give the first."""
        with self._record.locked() as entries:
            start_ms = earliest_ms
            for first, last in pairs_in(entries, GIVEN, *LANES):
                if first <= start_ms + duration_ms:
                    start_ms = max(start_ms, last + 1)
            self._reserve(start_ms, duration_ms)
        return start_ms

    def close(self) -> None:
        """Give back the times that were reserved and not used. `take` may be called again."""
        self._record.give_back_after(self._last_ms)
        self._held = range(0)

    def _record_use(self, time_ms: int) -> None:
        if time_ms not in self._held:
            with self._record.locked():
                self._reserve(
                    time_ms, min(max(2 * len(self._held), _RESERVED_MS), _MAX_RESERVED_MS)
                )
        lines = GIVEN, LANES[time_ms % len(LANES)]
        if any(spans.contains(self._before.get(line, ()), time_ms) for line in lines):
            self._tally.add(
                "a burst's time has been tagged before under this key, so its nonce may "
                "be used again and Bob may take it for a replay. Give another time, or none"
            )

    def _reserve(self, first_ms: int, count: int) -> None:
        self._before, self._held = dict(self._record.entries), range(first_ms, first_ms + count + 1)
        self._record.reserve(GIVEN, first_ms, first_ms + count)
