"""Bob's replay windows, which let him accept each counter once."""

import bisect
import math
from typing import NamedTuple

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
