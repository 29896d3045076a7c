"""Bob's replay windows, which let him accept each counter, or each time, once."""

import bisect
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from ..tally import Tally
from . import spans
from .proof import TagEvidence
from .reservations import WINDOW_FRAMES, Reservations
from .state_files import MAX_KEYS_AT_ONCE, BobsFiles

#: A forger who has 500 tries a second, at a false-accept probability of 1e-6, needs 16 years.
MAX_UNPROVEN_FRAMES = 1 << 18
DIGEST_BITS = 32
# Counters follow the clock's microseconds. One that is ten years ahead came from a wrong clock.
_LONGEST_LEAD = 10 * 365 * 86_400 * 10**6


class Claim(NamedTuple):
    """A frame's counter or nonce. Only one that `is_authentic` is used up."""

    fingerprint: bytes
    version: int
    counter: int
    is_authentic: bool = True
    #: The chance that a forger passes the frame's tests, or `None` if the frame is proven.
    false_accept: float | None = None
    #: Tells unproven frames with one counter apart. It hashes only what their tags cover.
    digest: int = 0


@dataclass
class _Window:
    """What one key has spent in one version of the format. Both lists are in rising order."""

    #: The highest counters of those that Alice is proven to have reached.
    counters: list[int]
    #: The other frames that were accepted, each as its counter followed by its digest.
    unproven: list[int]

    def outcome(self, claim: Claim) -> str:
        if self._is_ahead(claim.counter):
            return "new"
        place = bisect.bisect_left(self.counters, claim.counter)
        lead = self.counters[place] - claim.counter if place < len(self.counters) else math.inf
        is_too_old = place == 0 and len(self.counters) >= WINDOW_FRAMES
        if lead == 0 or is_too_old or self._has_unproven(_identity(claim)):
            return "spent"
        if lead < _LONGEST_LEAD:
            return "late"
        # Only near counters count, or one lucky forgery would mark all of Alice's frames.
        near = self._unproven_up_to(claim.counter + WINDOW_FRAMES)
        return "perhaps late" if near > self._unproven_up_to(claim.counter) else "new"

    def advance(self, counter: int) -> None:
        """Alice has reached `counter`, so no frame up to it needs to be remembered on its own."""
        if self._is_ahead(counter):
            self.counters.append(counter)
            del self.counters[:-WINDOW_FRAMES]
            return
        passed = self._unproven_up_to(counter)
        for each in [counter, *(frame >> DIGEST_BITS for frame in self.unproven[:passed])]:
            if each not in self.counters:
                bisect.insort(self.counters, each)
                del self.counters[:-WINDOW_FRAMES]
        del self.unproven[:passed]

    def _is_ahead(self, counter: int) -> bool:
        """The usual case, in which nothing need be searched."""
        return not self.unproven and (not self.counters or counter > self.counters[-1])

    def _has_unproven(self, identity: int) -> bool:
        place = bisect.bisect_left(self.unproven, identity)
        return self.unproven[place : place + 1] == [identity]

    def _unproven_up_to(self, counter: int) -> int:
        return bisect.bisect_left(self.unproven, (counter + 1) << DIGEST_BITS)


def _identity(claim: Claim) -> int:
    return (claim.counter << DIGEST_BITS) + claim.digest


class ReplayWindows:
    """For each key, the 64 highest counters that are proven to be spent. So is any lower one.

    A frame that a forger could have made by luck moves no window. It is remembered on its own,
    until there is proof that Alice has passed its counter, and refuses nothing but its repeats.
    """

    def __init__(self, files: BobsFiles, names: dict[int, str]) -> None:
        """Each version of the format has a window, under its own one of `names`."""
        self._files, self._names = files, names
        #: Once these are started, a busy sender's frames need not wait for the disk.
        self.reservations = Reservations(files)
        self._evidence: dict[tuple[bytes, int], TagEvidence] = defaultdict(TagEvidence)
        self._refused = Tally()

    def admit(self, claims: list[Claim]) -> list[str]:
        """Each counter is "new", "late", "perhaps late" (just below an unproven one) or "spent".

        Where tags alone decide, the `claims` must include those that failed, all in their order.
        Each counter is spent on the disk before this returns, so a crash can lose a frame but never
        accept it twice. Keys that share a file share one write.
        """
        if len({claim.fingerprint for claim in claims}) > MAX_KEYS_AT_ONCE:
            # Each key's file must stay held from the test to the write.
            return self.admit(claims[: len(claims) // 2]) + self.admit(claims[len(claims) // 2 :])
        windows: dict[tuple[bytes, int], _Window] = {}
        outcomes = []
        for claim in claims:
            key = claim.fingerprint, claim.version
            if key not in windows:
                windows[key] = self._window(*key)
            outcomes.append(self._admit(claim, windows[key], self._evidence[key]))
        counters, unproven = {}, {}
        for (fingerprint, version), window in windows.items():
            counters_name, unproven_name = self._entry_names(fingerprint, version)
            counters[fingerprint, counters_name] = tuple(window.counters)
            unproven[fingerprint, unproven_name] = tuple(window.unproven)
        self.reservations.store(counters, unproven)
        return outcomes

    def _window(self, fingerprint: bytes, version: int) -> _Window:
        counters_name, unproven_name = self._entry_names(fingerprint, version)
        counters = sorted(self.reservations.get((fingerprint, counters_name)))
        unproven = sorted(self._files.get(fingerprint, unproven_name))
        return _Window(counters[-WINDOW_FRAMES:], unproven)

    def _admit(self, claim: Claim, window: _Window, evidence: TagEvidence) -> str:
        outcome = window.outcome(claim)
        if not claim.is_authentic:
            evidence.add_failure()
        if outcome == "spent" or not claim.is_authentic:
            return outcome
        if claim.false_accept is None:
            window.advance(claim.counter)
            return outcome
        if len(window.unproven) >= MAX_UNPROVEN_FRAMES:
            self._refused.add(
                "a weak tag was refused, because too many forged ones have passed to remember "
                "another. Change the key, and lower the false-accept probability"
            )
            return "spent"
        bisect.insort(window.unproven, _identity(claim))
        if (reached := evidence.add_pass(claim.counter, claim.false_accept)) is not None:
            window.advance(reached)
        return outcome

    def _entry_names(self, fingerprint: bytes, version: int) -> tuple[str, str]:
        name = f"{fingerprint.hex()}-{self._names[version]}"
        return name, f"{name}-unproven"


@dataclass
class _Times:
    #: The latest times that were accepted, in that order, and the spans that hold all others.
    window: list[int]
    older: spans.Spans


class SpentTimes:
    """For each key, the times that Bob has accepted as nonces, stored in `files` under `name`.

    Unlike a counter, a time may rightly go back, when a wrong clock is put right. So a time is
    spent only if it lies among those that were accepted, and not because it lies below them.
    """

    def __init__(self, files: BobsFiles, name: str) -> None:
        self._files, self._name = files, name
        self._unsaved: dict[bytes, _Times] = {}

    def has(self, fingerprint: bytes, time_ms: int) -> bool:
        """Whether `time_ms` is spent for the key with this `fingerprint`."""
        times = self._times(fingerprint)
        return time_ms in times.window or spans.contains(times.older, time_ms)

    def add(self, fingerprint: bytes, time_ms: int) -> bool:
        """Spend `time_ms`, in memory until `save`. Return whether it is below the one before."""
        times = self._unsaved[fingerprint] = self._times(fingerprint)
        is_late = bool(times.window) and time_ms < times.window[-1]
        times.window.append(time_ms)
        if len(times.window) > WINDOW_FRAMES:
            oldest = times.window.pop(0)
            times.older = spans.with_span(times.older, oldest, oldest, time_ms)
        return is_late

    def save(self) -> None:
        """When this returns, every time that was added is on the disk."""
        entries = {}
        for fingerprint, times in self._unsaved.items():
            window_name, older_name = self._names(fingerprint)
            entries[fingerprint, window_name] = tuple(times.window)
            entries[fingerprint, older_name] = times.older
        if entries:
            self._files.store(entries)
        self._unsaved = {}

    def _names(self, fingerprint: bytes) -> tuple[str, str]:
        name = f"{fingerprint.hex()}-{self._name}"
        return name, f"{name}-older"

    def _times(self, fingerprint: bytes) -> _Times:
        if fingerprint in self._unsaved:
            return self._unsaved[fingerprint]
        window, older = (self._files.get(fingerprint, name) for name in self._names(fingerprint))
        if not older:
            # A file with no spans is from when a full window stood for every lower time too. A
            # line cannot be empty, so the time 0 is always spent.
            older = (0, min(window) if len(window) >= WINDOW_FRAMES else 0)
        return _Times(list(window), older)
