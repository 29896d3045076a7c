"""Finds another modem's bursts in a stream, with no key and no knowledge of its frames.

A burst lies between a rise and a fall of the power. Bursts that follow each other with no gap
are parted where the preamble of the first comes again.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Frames
from ..core.correlation import likenesses
from ..kernels import kernel
from ..link.sync.downconverter import History
from ..tally import Tally
from . import edges
from .hosts import Host
from .hosts.host import HostBurst

MOST_BURST_SAMPLES = 1 << 22
#: In cells: what is kept at each end, the shortest burst, and what gives the level at its start.
_MARGIN, _SHORTEST, _OPENING = 3, 8, 32
#: A stream that begins with no edge is judged by its looks after this many cells.
_FIRST_LOOK = 256
# Times the level so far: for a burst to begin, and for a stronger one to take its place.
_RISE, _TAKEOVER = 1.3, 10.0
#: An edge stands this far above the noise, or for a weak burst this share of the way up.
_EDGE_OVER_NOISE, _EDGE_SHARE = 1.6, 0.4
#: Of the silence before a burst, which gives the radio's DC offset.
_DC_CELLS = 128
_TEMPLATE_TAPS = 80


@kernel("complex64[n]", "complex128", "int64", "int64", "int64")
def _centred(samples: Frames, dc: complex, before: int, size: int, margin: int) -> Any:
    """`size` finite samples, the first `before` of them zeros, at unit power inside the margins."""
    window, power = np.zeros(size, np.complex64), np.float64(0)
    for i in range(min(len(samples), size - before)):
        if abs(samples[i].real) + abs(samples[i].imag) < np.inf:
            window[before + i] = samples[i] - dc
    for i in range(margin, size - margin):
        power += np.float64(window[i].real) ** 2 + np.float64(window[i].imag) ** 2
    level = np.sqrt(power / max(size - 2 * margin, 1))
    for i in range(size if level > 0 else 0):
        window[i] = complex(window[i].real / level, window[i].imag / level)
    return window, level


def trimmed(samples: Frames, host: Host) -> HostBurst:
    """For a burst whose bounds are known, but may take in silence. Its position is within them."""
    whole, _ = _centred(samples, 0j, 0, len(samples), 0)
    start = edges.first_loud(whole[: len(whole) // 2 + 1], 0.01, 1)
    for _ in range(2):
        level = np.mean(np.abs(whole[start : start + _OPENING * host.cell]) ** 2)
        start = edges.first_loud(whole[: start + _OPENING * host.cell], host.edge_share * level, 1)
        start = min(start, len(whole) - 1)
    stop = len(whole) - edges.first_loud(whole[start + 1 :], host.edge_share, -1)
    margin = _MARGIN * host.cell
    first = max(start - margin, 0)
    window, level = _centred(
        samples[first:], 0j, first - start + margin, stop - start + 2 * margin, margin
    )
    return HostBurst(window, margin, host, start, level, math.inf)


class BurstFinder:
    """Takes samples in any chunking. Positions count them."""

    def __init__(self, host: Host) -> None:
        self._host, self._cell, self._margin = host, host.cell, _MARGIN * host.cell
        self._history, self._tally = History(self._margin), Tally()
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        self._scanned = self._history.end
        self._state, self._dc = edges.state_at(0, 0), 0j
        # The power before the open burst; negative if the stream began with it.
        self._quiet = -1.0
        self._since = self._first = self._scanned
        self._open(self._scanned)

    def _open(self, start: int | None) -> None:
        self._start, self._is_placed, self._has_looked = start, False, self._quiet >= 0
        self._template: Frames | None = None
        self._searched, self._least_likeness = 0, 1.0

    @property
    def is_in_burst(self) -> bool:
        return self._start is not None and self._history.end > self._first

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported has a sample, or a margin, before this."""
        start = self._before(edges.RISE_CELLS) if self._start is None else self._start
        return max(start - 2 * self._margin, self._first)

    def _before(self, field: int) -> int:
        return self._scanned - int(self._state[field]) * self._cell

    @np.errstate(all="ignore")
    def feed(self, samples: Frames) -> list[HostBurst]:
        self._history.append(samples)
        bursts: list[HostBurst] = []
        while self._history.end - self._scanned >= self._cell:
            fresh = self._history.since(self._scanned)
            if self._start is not None and not self._has_looked:
                fresh = fresh[: self._start + _FIRST_LOOK * self._cell - self._scanned]
            limits = (
                (_TAKEOVER, self._quiet) if self._has_looked and self.is_in_burst else (_RISE, -1.0)
            )
            cells, edge, self._state = edges.next_edge(
                fresh, self._cell, self._dc, *limits, self._state
            )
            self._scanned += cells * self._cell
            if edge > 0:
                self._rise()
            elif edge < 0:
                bursts += self._fall()
            elif self.is_in_burst:
                bursts += self._go_on()
        self._history.forget_before(self.settled - _DC_CELLS * self._cell)
        return bursts

    @np.errstate(all="ignore")
    def flush(self) -> list[HostBurst]:
        """The stream has ended, or paused. What comes next is taken as a new one."""
        self._scanned = self._history.end
        is_burst = self._start is not None and (
            self._has_looked or self._looks_like_host(self._scanned)
        )
        bursts = list(self._close(self._scanned)) if is_burst else []
        self._begin_afresh()
        return bursts

    def _window(self, start: int, stop: int, margin: int = 0) -> tuple[Frames, float]:
        first = max(start - margin, self._first)
        samples = self._history.since(first)[: self._scanned - first]
        window, level = _centred(
            samples, self._dc, first - start + margin, stop - start + 2 * margin, margin
        )
        return window, level

    def _burst(self, start: int, stop: int) -> HostBurst:
        window, level = self._window(start, stop, self._margin)
        snr = level**2 / self._quiet - 1 if self._quiet > 0 else math.nan
        return HostBurst(window, self._margin, self._host, start, level, snr)

    def _looks_like_host(self, stop: int) -> bool:
        assert self._start is not None
        if stop - self._start < _SHORTEST * self._cell:
            return False
        burst = self._burst(self._start, stop)
        inside = burst.samples[burst.margin : -burst.margin]
        # A radio's DC offset alone would pass for any host.
        varying, level = _centred(burst.samples, inside.mean(), 0, len(burst.samples), burst.margin)
        return level > 0.03 and self._host.mismatch(burst._replace(samples=varying)) is None

    def _rise(self) -> None:
        state, start = self._state, self._before(edges.RISE_CELLS)
        cells = state[edges.RISE_CELLS]
        self._state = edges.state_at(state[edges.RISE_POWER] / cells, cells)
        is_slight = self._state[edges.LEVEL] < _TAKEOVER * state[edges.LEVEL]
        if is_slight and not self._has_looked and self._looks_like_host(start):
            # The stream began with a preamble that is weaker than its data.
            self._has_looked = True
            return
        self._quiet = state[edges.LEVEL]
        if not (self.is_in_burst and self._has_looked):
            first = min(max(start - _DC_CELLS * self._cell, self._since + 2 * self._cell), start)
            self._follow_dc(self._history.since(first)[: max(start - 2 * self._cell - first, 0)])
        self._open(start)

    def _follow_dc(self, silence: Frames) -> None:
        if not len(silence) or not math.isfinite(noise := float(silence.astype(complex).var())):
            return
        error = complex(silence.mean(dtype=complex)) - self._dc
        # Drawn back as far as the noise explains it, so that a short gap adds none of its own.
        if abs(error) ** 2 > (chance := 4 * noise / len(silence)):
            self._dc += error * (1 - chance / abs(error) ** 2)
            self._quiet = noise + 1e-80

    def _fall(self) -> Iterator[HostBurst]:
        state, stop = self._state, self._before(edges.FALL_CELLS)
        if self.is_in_burst:
            yield from self._close(stop)
        cells = state[edges.FALL_CELLS]
        self._state, self._since = edges.state_at(state[edges.FALL_POWER] / cells, cells), stop
        self._quiet = self._state[edges.LEVEL]
        self._open(None)

    def _go_on(self) -> Iterator[HostBurst]:
        assert self._start is not None
        if not self._has_looked:
            if self._scanned - self._start < _FIRST_LOOK * self._cell:
                return
            if not self._looks_like_host(self._scanned):
                self._quiet = self._state[edges.LEVEL]
                self._open(None)
                return
            self._has_looked = True
        certain = self._before(edges.FALL_CELLS)
        if certain - self._start >= _OPENING * self._cell:
            yield from self._part(certain)
        if self._scanned - self._start > MOST_BURST_SAMPLES:
            self._tally.add(
                f"a signal went on for {MOST_BURST_SAMPLES} samples with no gap and no second "
                "preamble, and was skipped. Leave silence between bursts"
            )
            self._open(None)

    def _threshold(self, level: float) -> float:
        """For a window that was scaled down from `level` to unit power."""
        quiet = min(max(self._quiet, 0) / (level**2 or 1), 1)
        wanted = max(_EDGE_OVER_NOISE * quiet, self._host.edge_share)
        return min(wanted, quiet + _EDGE_SHARE * (1 - quiet))

    def _close(self, stop: int) -> Iterator[HostBurst]:
        assert self._start is not None
        if stop - self._start < _SHORTEST * self._cell:
            return
        yield from self._part(stop)
        first = max(self._start, stop - _OPENING * self._cell)
        stop = min(stop + self._cell, self._scanned)
        window, level = self._window(first, stop)
        stop -= edges.first_loud(window, self._threshold(level), -1)
        if _SHORTEST * self._cell <= stop - self._start <= MOST_BURST_SAMPLES:
            yield self._burst(self._start, stop)

    def _place_start(self, stop: int) -> None:
        assert self._start is not None
        size = min(stop - self._start, _OPENING * self._cell)
        window, level = self._window(self._start, self._start + size, self._margin)
        late = edges.first_loud(window[: -self._margin], self._threshold(level), 1)
        self._start = max(self._start - self._margin + late, self._first)
        self._is_placed, self._searched = True, self._start

    def _part(self, stop: int) -> Iterator[HostBurst]:
        """Yield each burst before `stop` that another follows at once."""
        if not self._is_placed:
            self._place_start(stop)
        assert self._start is not None
        size = self._host.preamble
        stride = -(-size // _TEMPLATE_TAPS)
        first = max(self._searched, self._start + 3 * size)
        if stop - first < 2 * size:
            return
        if self._template is None:
            self._learn_preamble(stride)
        assert self._template is not None
        if not len(self._template):
            return
        scores = likenesses(self._window(first, stop)[0], self._template, stride)
        self._searched = first + len(scores) - size // 2
        for index in map(int, np.flatnonzero(scores[: -size // 2] > self._least_likeness)):
            if first + index >= self._start + 3 * size:
                start = first + index + int(scores[index : index + size // 2].argmax())
                yield self._burst(self._start, start)
                self._start = start

    def _learn_preamble(self, stride: int) -> None:
        """One that repeats within itself is of no use, since data may look like it too."""
        assert self._start is not None
        size = self._host.preamble
        window, level = self._window(self._start, self._start + 2 * size)
        share = 1 - self._quiet / (level**2 or 1) if self._quiet >= 0 else 0.85
        self._least_likeness = self._host.preamble_likeness * max(share, 0.8) ** 2
        self._template = window[:size:stride]
        own = likenesses(window, self._template, stride)[size // 8 :]
        if own.max() > max(self._least_likeness, 0.55):
            self._template = self._template[:0]
