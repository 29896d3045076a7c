"""Finds another modem's bursts in one channel, with no key and no knowledge of its frames.

A burst opens when the power rises over the floor, and closes when it falls sharply. A slow fall
is a fade, which ends the burst only if the power stays down. A rise may also have been a step in
the background. So what is open is examined at intervals, and whenever a sharp rise lands on it.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Frames
from ...tally import Tally
from ..hosts.host import Host, HostBurst
from . import edges
from .background import Background
from .preambles import PreambleSearch
from .stretches import MIN_CELLS, Stretches
from .windows import MARGIN_CELLS, OPENING_CELLS

#: At the channel's own rate.
MOST_BURST_SAMPLES = 1 << 22
TOO_LONG = (
    "a signal went on with no gap and no second preamble until it was too long to hold, and was "
    "skipped. Leave silence between bursts, or lower the sample rate"
)
NOT_A_BURST = (
    "the power rose and stayed up, and was taken for a new noise floor. If that was a long burst, "
    "check the host's options"
)

# The cells between examinations, and the fewest that one needs.
_EXAMINED_CELLS = 256
_MIN_EXAMINED_CELLS = 16
# Shorter noise is reported as a burst, so that wrong options for OFDM can be diagnosed.
_MIN_NEW_FLOOR_CELLS = 1024
# A burst that has faded out ends if it stays down for this long.
_MAX_FADE_CELLS = 32
# A burst may take this long to reach its level, as after a weak preamble.
_SETTLING_CELLS = 24
# The edge test reports a sharp rise this long after it.
_CELLS_TO_SEE_JUMP = 4
# Of the level: a fall in the silence, and one within a burst however low its floor.
_SLIGHT_FALL = 0.65
_DEEP_FALL = 1 / 6
# A floor that was measured before counts for this many cells.
_KNOWN_FLOOR_CELLS = 48
# Powers within this factor count as the same floor.
_SAME_FLOOR = 2.0
# The least sharp rise that is a new burst: on top of noise, after a fade, and on top of a burst.
_MIN_RISE = 1.5
_MIN_RISE_FROM_FADE = 4.0
_MIN_TAKEOVER = 10.0


def _is_same_floor(one: float, other: float) -> bool:
    return other / _SAME_FLOOR < one < _SAME_FLOOR * other


class BurstFinder:
    """Takes samples of `host` in any chunking. Positions count them.

    `band_share` is the share of their band that a filter has left. `on_skip` is told the span of
    each signal that is skipped, and why. Without it, they are warned of. `max_samples` lowers
    the limit on a burst's length.
    """

    def __init__(
        self,
        host: Host,
        band_share: float = 1,
        on_skip: Callable[[range, str], None] | None = None,
        max_samples: float = math.inf,
    ) -> None:
        self._host, self._stream, tally = host, Stretches(host, band_share), Tally()
        self._cell, self._max_samples = self._stream.cell, min(max_samples, MOST_BURST_SAMPLES)
        self._on_skip = on_skip or (lambda span, reason: tally.add(reason))
        self._found: list[HostBurst] = []
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        self._stream.begin_afresh()
        self._state, self._quiet_since = edges.state_at(0, 0), self._stream.first
        # The power under the open burst. It is 0 if the stream began with that burst.
        self._floor = self._examined_floor = 0.0
        self._silence_due = self._stream.first
        self._open(self._stream.first)

    def _open(self, start: int | None) -> None:
        """Open a burst at `start`, or with `None` leave none open."""
        self._start, self._is_proven = start, self._floor > 0
        self._examined = self._steady_since = self._stream.scanned if start is None else start
        self._preambles: PreambleSearch | None = None
        # A slow fall that may yet be the burst's end, and a rise that waits to be judged.
        self._faded_at: int | None = None
        self._rising: range | None = None
        self._opened_at = self._fade_due = self._stream.scanned

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""
        return self._start is not None and self._stream.history.end > self._stream.first

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported has a sample, or a margin, before this."""
        start = self._before(edges.RISE_CELLS) if self._start is None else self._start
        return max(start - 2 * MARGIN_CELLS * self._cell, self._stream.first)

    def _before(self, field: int) -> int:
        return self._stream.scanned - int(self._state[field]) * self._cell

    @np.errstate(all="ignore")
    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, once `samples` follow those that came before."""
        self._stream.append(samples)
        self._scan()
        self._stream.forget_before(self.settled - _EXAMINED_CELLS * self._cell)
        found, self._found = self._found, []
        return found

    @np.errstate(all="ignore")
    def flush(self) -> list[HostBurst]:
        """The stream has ended, or paused. What comes next is taken as a new one."""
        while self._settle_open_questions():
            self._scan()
        self._stream.scanned = self._stream.history.end
        stop = self._faded_at if self._faded_at and self._is_down() else self._stream.scanned
        if self._is_burst(stop):
            self._close(stop)
        self._begin_afresh()
        found, self._found = self._found, []
        return found

    def _settle_open_questions(self) -> bool:
        """With no more samples to come. Returns whether some must now be scanned again."""
        return self._judge_rise() or (self.is_in_burst and self._remove_lines(self._examined))

    def _scan(self) -> None:
        """Go from each edge, or decision that is due, to the next, as far as the samples reach."""
        stream, cell = self._stream, self._cell
        while stream.history.end - stream.scanned >= cell:
            due = examine_at = self._examined + _EXAMINED_CELLS * cell
            if self._rising:
                due = self._rising.stop
            elif self._faded_at is not None:
                due = min(due, self._fade_due)
            cells, edge, self._state = edges.next_edge(
                stream.samples(stream.scanned, due),
                cell,
                stream.dc,
                *self._fall_rule(),
                self._state,
            )
            stream.scanned += cells * cell
            if edge == edges.ROSE:
                self._rise()
            elif edge != edges.NOTHING:
                self._fall(edge == edges.FELL)
            elif due - stream.scanned >= cell:
                break
            elif self._rising:
                self._judge_rise()
            elif due < examine_at:
                self._judge_fade()
            else:
                self._examine()

    def _fall_rule(self) -> tuple[float, float]:
        if self._start is None:
            return 0.0, _SLIGHT_FALL
        if self._floor:
            return self._floor, _DEEP_FALL
        # Under a burst with which the stream began, the floor may be anywhere.
        return 0.0, min(max(2 * self._host.edge_share, _DEEP_FALL), _SLIGHT_FALL)

    def _take_level(self, cells_field: int, power_field: int) -> tuple[int, float]:
        """Go on from the power since the edge. Returns the edge's place, and the level before."""
        old, place = self._state, self._before(cells_field)
        self._state = edges.state_at(old[power_field] / old[cells_field], old[cells_field])
        if self._start is not None:
            self._state[edges.MEAN], self._state[edges.AGE] = old[edges.MEAN], old[edges.AGE]
        return place, float(old[edges.LEVEL])

    def _rise(self) -> None:
        if self._start is None and self._examine_idle():
            return
        start, level = self._take_level(edges.RISE_CELLS, edges.RISE_POWER)
        if self._start is None:
            self._begin_burst(start, level)
            return
        # A slight rise in the silence may have put the burst's start too early.
        jumped_at = max(self._start, self._opened_at - _CELLS_TO_SEE_JUMP * self._cell)
        is_settling = start - jumped_at < _SETTLING_CELLS * self._cell and self._is_proven
        is_slight = self._state[edges.LEVEL] < _MIN_TAKEOVER * level and self._faded_at is None
        if not (self._rising or (is_settling and is_slight)):
            now, cell = self._stream.scanned, self._cell
            if start == self._opened_at:
                # The jump that opened the burst may have come at the end of a long, slight rise.
                start = max(start - MIN_CELLS * cell, self._start)
            start = max(start, now - OPENING_CELLS * cell)
            self._rising = range(start, now + edges.CELLS_AFTER_RISE * cell)

    def _begin_burst(self, start: int, floor: float) -> None:
        """The silence before a burst gives the radio's DC offset, which is held through it."""
        self._floor = self._stream.follow_dc(*self._silence_before(start), floor)
        self._open(start)

    def _silence_before(self, stop: int) -> tuple[int, int]:
        start = max(self._quiet_since + 2 * self._cell, stop - _EXAMINED_CELLS * self._cell)
        return min(start, stop), stop - 2 * self._cell

    def _fall(self, is_sharp: bool) -> None:
        rose_at = self._rising.start if self._rising else self._start
        is_click = (
            rose_at is not None
            and self._before(edges.FALL_CELLS) - rose_at < MIN_CELLS * self._cell
        )
        if not is_click and self._judge_rise():
            return
        stop, level = self._take_level(edges.FALL_CELLS, edges.FALL_POWER)
        if self._start is None:
            # The cells that showed the fall were picked for being low, so they count for little.
            self._state[edges.CELLS], self._quiet_since = 2, stop
        elif is_click and self._rising:
            # The burst may have ended under the click.
            self._rising = None
            self._fade(self._faded_at or stop)
        elif is_sharp or is_click:
            if self._state[edges.LEVEL] < _DEEP_FALL * self._floor:
                self._floor = self._state[edges.LEVEL]
            self._close(stop)
            self._go_idle(stop)
        elif self._faded_at is None or level > _SAME_FLOOR * self._floor:
            self._fade(stop)

    def _fade(self, stop: int) -> None:
        self._faded_at = self._steady_since = stop
        self._fade_due = stop + _MAX_FADE_CELLS * self._cell

    def _go_idle(self, since: int) -> None:
        level, cells = self._state[edges.LEVEL], self._state[edges.CELLS]
        if _is_same_floor(level, self._floor):
            # A short gap alone would give a poor estimate.
            level += (self._floor - level) * _KNOWN_FLOOR_CELLS / (cells + _KNOWN_FLOOR_CELLS)
            cells += _KNOWN_FLOOR_CELLS
        self._state, self._floor, self._quiet_since = edges.state_at(level, cells), level, since
        self._open(None)
        if not _is_same_floor(level, self._examined_floor):
            # A new floor may be a line that hides bursts, so it is examined soon.
            self._examined -= (_EXAMINED_CELLS - 2 * _MIN_EXAMINED_CELLS) * self._cell

    def _is_burst(self, stop: int) -> bool:
        """With no edge at its start, and no sharp one at `stop`, a burst must show by its looks."""
        if self._start is None:
            return False
        return self._is_proven or self._stream.is_host(self._start, stop, self._floor)

    def _is_background(self, start: int, stop: int) -> bool:
        assert self._start is not None
        if stop - start < MIN_CELLS * self._cell:
            return not self._is_proven
        if self._stream.is_noise(start, stop, self._floor):
            return True
        return self._is_opening(start) and self._stream.lines(start, stop) is not None

    def _is_opening(self, position: int) -> bool:
        """Further into a burst, a tone with nothing on top of it is a run of equal symbols."""
        return self._start is not None and position - self._start < OPENING_CELLS * self._cell

    def _is_down(self) -> bool:
        """Whether the open burst has faded out, and left only background."""
        assert self._faded_at is not None
        if self._state[edges.LEVEL] < _MIN_RISE * self._floor:
            return True
        return self._is_background(self._faded_at + self._cell, self._stream.scanned)

    def _judge_fade(self) -> None:
        stop, now = self._faded_at, self._stream.scanned
        assert stop is not None
        if self._is_down():
            if self._is_burst(stop):
                self._close(stop)
            self._go_idle(stop)
        elif now - stop < _EXAMINED_CELLS * self._cell:
            self._fade_due = now + _MAX_FADE_CELLS * self._cell
        else:
            self._faded_at = None

    def _judge_rise(self) -> bool:
        """Open a new burst if a rise within the open one was sharp. Returns whether it was."""
        if not self._rising or self._start is None:
            return False
        stream, cell, rose_at = self._stream, self._cell, self._rising.start
        faded_at, steady_since = self._faded_at, self._steady_since
        self._rising, self._faded_at, self._steady_since = None, None, rose_at
        first = rose_at - min(edges.CELLS_BEFORE_RISE + 1, (rose_at - stream.first) // cell) * cell
        around = stream.samples(first, stream.scanned)
        index, before, after = edges.sharp_rise(around, cell, stream.dc, self._floor)
        start = first + index * cell
        if index < 0 or after < _MIN_RISE * before or start <= self._start:
            return False
        is_high = 2 * after > min(
            2 * _MIN_RISE_FROM_FADE * before, self._state[edges.MEAN] + before
        )
        if faded_at is not None and is_high:
            quiet_since, is_burst = faded_at, self._is_burst(faded_at)
        else:
            quiet_since = min(steady_since, start - _MIN_EXAMINED_CELLS * cell)
            quiet_since = max(quiet_since, self._start, start - _EXAMINED_CELLS * cell)
            if not self._is_background(quiet_since, start - cell):
                if after < _MIN_TAKEOVER * stream.power(quiet_since, start):
                    return False
                quiet_since = start
            opening = min(quiet_since, self._start + _EXAMINED_CELLS * cell)
            is_burst = self._is_proven and not self._is_background(self._start, opening)
        if is_burst:
            self._close(quiet_since, start)
        if start - quiet_since > MIN_CELLS * cell:
            before = stream.power(quiet_since + 2 * cell, start - cell)
        # The new burst is scanned again from its start, since it may have ended by now.
        stream.scanned, self._quiet_since = start + _CELLS_TO_SEE_JUMP * cell, quiet_since
        self._state = edges.state_at(after, 3)
        if not self._examine_silence(start, before):
            self._begin_burst(start, before)
        return True

    def _examine_idle(self) -> bool:
        return self._examine_silence(self._before(edges.RISE_CELLS), self._state[edges.LEVEL])

    def _examine_silence(self, stop: int, floor: float) -> bool:
        """Remove any lines in the silence before `stop`, at intervals and at each new `floor`."""
        if stop < self._silence_due and _is_same_floor(floor, self._examined_floor):
            return False
        first, last = self._silence_before(stop)
        if last - first < _MIN_EXAMINED_CELLS * self._cell:
            return False
        # A carrier may come and hardly change the floor.
        self._examined_floor, self._silence_due = floor, stop + _EXAMINED_CELLS * self._cell
        if found := self._stream.lines(first, last):
            # What was idle may have been passed on as settled, so it cannot be scanned again.
            self._adopt(found, first, stop - self._cell if self._start is None else first)
        return bool(found)

    def _remove_lines(self, start: int) -> bool:
        """Remove any lines that have held the burst open since `start`."""
        # The step itself may lie in the first cells.
        first, stop = start + MARGIN_CELLS * self._cell, self._stream.scanned
        if stop - first < _MIN_EXAMINED_CELLS * self._cell:
            return False
        found = self._stream.lines(first, stop)
        if not found or not (self._is_opening(start) or found.has_bursts):
            return False
        if not self._is_opening(start):
            self._close(start, first)
        self._adopt(found, first, first)
        return True

    def _adopt(self, found: Background, start: int, resume: int) -> None:
        """Remove the lines from `start` on, and scan again from `resume`."""
        self._stream.remove(found.lines, start)
        self._floor = self._examined_floor = found.floor + edges.SILENCE
        self._state = edges.state_at(self._floor, _KNOWN_FLOOR_CELLS)
        self._stream.scanned = self._quiet_since = resume
        self._open(None)

    def _examine(self) -> None:
        start, stop = self._examined, self._stream.scanned
        self._examined = stop
        if self._start is None:
            self._examined_floor = 0
            self._examine_idle()
            return
        if self._remove_lines(start):
            return
        span = range(self._start, stop)
        self._is_proven = self._is_burst(stop)
        is_old = len(span) >= _MIN_NEW_FLOOR_CELLS * self._cell
        if len(span) > self._max_samples:
            self._on_skip(span, TOO_LONG)
        elif is_old and self._stream.is_noise(start, stop, self._floor):
            if self._stream.is_host(self._start, start, self._floor):
                self._close(start)
            self._on_skip(range(start, stop), NOT_A_BURST)
        elif self._is_proven:
            self._part(self._faded_at or self._before(edges.FALL_CELLS))
            return
        self._floor = 0
        self._go_idle(start)

    def _part(self, stop: int) -> None:
        """Report each packet before `stop` that another follows at once."""
        assert self._start is not None
        stream, opening = self._stream, OPENING_CELLS * self._cell
        if self._preambles is None:
            first = max(self._start - MARGIN_CELLS * self._cell, stream.first)
            # The evidence for a rise may have begun to gather long before the edge.
            last = min(stop, max(self._start + opening, self._opened_at + opening // 2))
            self._start = first + stream.edge(first, last, 1, self._floor)
            self._preambles = PreambleSearch(self._host, stream.window, self._start, self._floor)
        for start in self._preambles.starts_before(stop):
            # There may have been a gap after all, too short or too noisy to be seen as a fall.
            gap = stream.edge(max(start - opening, self._start), start, -1, self._floor)
            self._report(self._start, start - gap if gap > self._cell else start)
            self._start = start

    def _close(self, stop: int, limit: int | None = None) -> None:
        """Report the open burst, which ends near `stop`, and before `limit`."""
        assert self._start is not None
        if stop - self._start < MIN_CELLS * self._cell:
            return
        self._part(stop)
        first = max(self._start, stop - OPENING_CELLS * self._cell)
        stop = min(stop + 2 * self._cell, limit or self._stream.scanned)
        self._report(self._start, stop - self._stream.edge(first, stop, -1, self._floor))

    def _report(self, start: int, stop: int) -> None:
        if stop - start >= MIN_CELLS * self._cell:
            burst = self._stream.burst(start, stop, self._floor)
            if not self._stream.is_spell_of_noise(burst):
                self._found.append(burst)
