"""Bob's replay windows, which let him accept each counter, or each time, once."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

from . import spans
from .state_files import BobsFiles

WINDOW_FRAMES = 64
# Counters follow the clock's microseconds. One that is ten years ahead came from a wrong clock.
_LONGEST_LEAD = 10 * 365 * 86_400 * 10**6


class Claim(NamedTuple):
    """A frame's counter or nonce. Only one that `is_authentic` is used up."""

    fingerprint: bytes
    version: int
    counter: int
    is_authentic: bool = True


class ReplayWindows:
    """For each key, the 64 highest counters that Bob has accepted. Anything lower is spent.

    Counting frames, not counter values, is what keeps one lucky forgery with a huge counter from
    shutting Alice out: it takes up one place of the 64.
    """

    def __init__(self, files: BobsFiles, names: dict[int, str]) -> None:
        """Each version of the format has a window, under its own one of `names`."""
        self._files, self._names = files, names

    def admit(self, claims: list[Claim]) -> list[str]:
        """Each counter is "new", "late" or "spent".

        The windows are on the disk before this returns, so a crash can lose a frame but never
        accept it twice. Keys that share a file share one write.
        """
        windows: dict[tuple[bytes, int], list[int]] = {}
        outcomes = []
        for fingerprint, version, counter, is_authentic in claims:
            if (window := windows.get((fingerprint, version))) is None:
                stored = self._files.file(fingerprint).get(self._name(fingerprint, version))
                window = windows[fingerprint, version] = sorted(stored)
            place = bisect.bisect_left(window, counter)
            lead = window[place] - counter if place < len(window) else math.inf
            if not lead or (len(window) >= WINDOW_FRAMES and not place):
                outcomes.append("spent")
                continue
            outcomes.append("late" if lead < _LONGEST_LEAD else "new")
            if is_authentic:
                window.insert(place, counter)
                del window[:-WINDOW_FRAMES]
        self._files.store({(key[0], self._name(*key)): tuple(w) for key, w in windows.items()})
        return outcomes

    def _name(self, fingerprint: bytes, version: int) -> str:
        return f"{fingerprint.hex()}-{self._names[version]}"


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
        window, older = map(self._files.file(fingerprint).get, self._names(fingerprint))
        if not older:
            # A file with no spans is from when a full window stood for every lower time too. A
            # line cannot be empty, so the time 0 is always spent.
            older = (0, min(window) if len(window) >= WINDOW_FRAMES else 0)
        return _Times(list(window), older)
