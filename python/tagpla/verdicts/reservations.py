"""Lets Bob accept a busy sender's next frames without waiting for the disk.

A frame must be spent on the disk before he accepts it, or a crash would let it pass twice. So he
stores a window in which the sender's next few counters are spent already, and keeps the true one in
memory. A thread renews that reservation, and stores the true window once the sender falls silent.
A crash can therefore refuse about as many of her next frames as he accepted in her last second.
"""

import bisect
import threading
import time
from collections import deque
from dataclasses import dataclass, field

from .state_files import MAX_KEYS_AT_ONCE, BobsFiles, Place

WINDOW_FRAMES = 64

#: The highest counters that are spent, in rising order. If it is full, so is every lower one.
Window = tuple[int, ...]

_HORIZON_S = 1.0
_MAX_RESERVED = 1024
_POLL_S = 0.1


def _covers(stored: Window, true: Window) -> bool:
    """Whether every counter that is spent in `true` is spent in `stored`."""
    if len(stored) >= WINDOW_FRAMES:
        true = true[bisect.bisect_left(true, stored[0]) :]
    return set(stored).issuperset(true)


@dataclass
class _Reservation:
    true: Window
    #: The disk is certain to hold at least this, even while a write is under way.
    stored: Window
    #: The time and the number of each batch of frames that has raised the window lately.
    arrivals: deque[tuple[float, int]] = field(default_factory=deque)
    #: How many counters to reserve.
    lead: int = 0

    def advance(self, window: Window) -> None:
        now = time.monotonic()
        while self.arrivals and self.arrivals[0][0] < now - _HORIZON_S:
            self.arrivals.popleft()
        if count := len(window) - bisect.bisect_right(window, self.true[-1] if self.true else -1):
            # These frames do not count yet, so a lone one reserves nothing.
            self.lead = min(sum(number for _, number in self.arrivals), _MAX_RESERVED)
            self.arrivals.append((now, count))
        self.true = window

    def is_idle(self) -> bool:
        return not self.arrivals or self.arrivals[-1][0] < time.monotonic() - _HORIZON_S

    def is_due(self) -> bool:
        """Whether too few counters are reserved, or too many."""
        reserved = self.stored[-1] - self.true[-1] if self.stored else 0
        return self.is_idle() or not self.lead / 2 <= reserved <= self.lead

    def renew(self, lead: int) -> Window:
        """The window to store next, in which `lead` more frames have come.

        Frames may rely on `stored` while it is written, so it frees nothing in `stored`.
        """
        last = self.true[-1] + lead
        ahead = range(max(self.true[-1], last - WINDOW_FRAMES) + 1, last + 1)
        wanted = (*self.true, *ahead)[-WINDOW_FRAMES:]
        if _covers(self.stored, wanted):
            self.stored = wanted
        return tuple(sorted({*self.stored, *wanted})[-WINDOW_FRAMES:])


class Reservations:
    """Stands between replay windows and their `files`. It reserves only from `start` to `stop`."""

    def __init__(self, files: BobsFiles) -> None:
        self._files = files
        self._held: dict[Place, _Reservation] = {}
        # This guards all that both threads use, and is never held while the disk is busy.
        self._changed = threading.Condition()
        self._writing = threading.Lock()
        self._thread: threading.Thread | None = None
        self._error: Exception | None = None

    def start(self) -> None:
        """Begin to reserve counters, unless the state is kept in memory."""
        self._error = None
        if self._files.is_on_disk:
            self._thread = threading.Thread(target=self._keep_up, daemon=True)
            self._thread.start()

    def stop(self) -> None:
        """Store every true window, so that a restart refuses no new frame."""
        with self._changed:
            thread, self._thread = self._thread, None
            self._changed.notify()
        if thread:
            thread.join()
        try:
            if self._held:
                self._write(list(self._held), {})
        finally:
            for place in list(self._held):
                self._release(place)

    def get(self, place: Place) -> Window:
        """The true window."""
        with self._changed:
            return self._held[place].true if place in self._held else self._files.get(*place)

    def store(self, windows: dict[Place, Window], others: dict[Place, tuple[int, ...]]) -> None:
        """When this returns, the disk holds the `others`, and at least the `windows`."""
        others, uncovered = dict(others), []
        with self._changed:
            if self._error:
                raise self._error
            for place, window in windows.items():
                if not (window and (reservation := self._reservation(place))):
                    others[place] = window
                    continue
                reservation.advance(window)
                if not _covers(reservation.stored, window):
                    uncovered.append(place)
        if uncovered or self._files.would_change(others):
            self._write(uncovered, others)
        with self._changed:
            if len(self._held) and (uncovered or self._due()):
                self._changed.notify()

    def _reservation(self, place: Place) -> _Reservation | None:
        if place not in self._held and self._thread and len(self._held) < MAX_KEYS_AT_ONCE:
            stored = tuple(sorted(self._files.get(*place))[-WINDOW_FRAMES:])
            self._held[place] = _Reservation(stored, stored)
            self._files.pin(place[0])
        return self._held.get(place)

    def _release(self, place: Place) -> None:
        del self._held[place]
        self._files.unpin(place[0])

    def _due(self) -> list[Place]:
        return [place for place, r in self._held.items() if r.is_due()]

    def _keep_up(self) -> None:
        try:
            while True:
                with self._changed:
                    while self._thread and not self._due():
                        self._changed.wait(_POLL_S if self._held else None)
                    if not self._thread:
                        return
                    due = self._due()
                self._write(due, None)
        except Exception as error:
            self._error = error

    def _write(self, places: list[Place], others: dict[Place, tuple[int, ...]] | None) -> None:
        """Store the windows at `places`. Only Bob's own thread has `others` to store."""
        with self._writing:
            with self._changed:
                windows = {place: self._next(place) for place in places if place in self._held}
            if others is None:
                self._files.write(windows)
            else:
                self._files.store(windows | others)
            with self._changed:
                for place, window in windows.items():
                    reservation = self._held[place]
                    reservation.stored = window
                    if reservation.true == window and reservation.is_idle():
                        self._release(place)

    def _next(self, place: Place) -> Window:
        reservation = self._held[place]
        is_busy = self._thread and not reservation.is_idle()
        return reservation.renew(reservation.lead if is_busy else 0)
