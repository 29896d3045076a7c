"""Finds LoRa packets by their preambles, since they may lie far under the noise.

Upchirps in a row keep a dechirped peak in one bin, wherever the windows fall. The downchirps after
them then tell the delay from the frequency. A packet ends where its chirps do.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Frames, Values
from ...tally import Tally
from ..demodulation.chirps import (
    DOWNCHIRPS_START,
    MIN_UPCHIRPS,
    UPCHIRPS_END,
    Timing,
    Tracker,
    spectra,
)
from ..demodulation.resampling import ResampledStream
from .host import MAX_TAGGED_SAMPLES, Host, HostBurst

# The search has this many results a bin.
_PADDING = 2
# A bin's power is summed over the shortest preamble. Each window may add only so much, so that no
# single strong chirp passes for a preamble. Noise reaches the threshold once in 1e7 or more.
_MAX_WINDOW_SHARE = 7.0
_THRESHOLD = 28.0
_MAX_PEAK = 40.0
# The downchirps are looked for this many windows before the last that triggered, and after it.
_WINDOWS_BEFORE = 2
_WINDOWS_AFTER = 8
# Two downchirps must stand this far above the largest bin that one window of noise would have.
_DOWNCHIRP_MARGIN = 9.0
# The timing is refitted after each so many chirps, or fewer if it drifts, to the last so many.
_BLOCK_CHIRPS = 16
_DRIFTING_BLOCK_CHIRPS = 8
_TRACKED_CHIRPS = 96
# A packet has ended when missing chirps outnumber present ones by this much since its last.
_CLOSING_CHIRPS = 4
# A header alone has this many chirps, and the longest packet has fewer than the second number.
_MIN_CHIRPS = 8
_MAX_CHIRPS = 1024
# A longer preamble is not kept whole.
_MAX_UPCHIRPS = 256
_TOO_LONG = "chirps went on until they were too long to hold, and were cut off there"
_BATCH_CHIPS = 1 << 17


class _Run(NamedTuple):
    """Windows in a row at which a preamble seemed to end."""

    first: int
    last: int
    #: Where the last one's peak was, and its mean height.
    bin: float
    strength: float


class _Packet(NamedTuple):
    tracker: Tracker
    #: Where its preamble begins, in the input.
    start: int


class ChirpFinder:
    """For chirps of `size` chips, which `stream` gives at one sample a chip.

    The timing in a burst's `reading` suits its first `tagged_chirps`. Windows are numbered from the
    stream's start, and each has the length of a chirp.
    """

    def __init__(
        self,
        host: Host,
        stream: ResampledStream,
        size: int,
        bandwidth_hz: float,
        tagged_chirps: int,
    ) -> None:
        self._host, self._stream, self._size = host, stream, size
        self._bandwidth_hz, self._tagged_chirps = bandwidth_hz, tagged_chirps
        self._chirp_samples = size * stream.step
        self._recent: Values = np.zeros((MIN_UPCHIRPS - 1, _PADDING * size), np.float32)
        self._windows, self._reported_until = 0, 0
        self._runs: list[_Run] = []
        self._packet: _Packet | None = None
        self._found: list[HostBurst] = []
        self._tally = Tally()

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""
        return bool(self._runs or self._packet)

    @property
    def settled(self) -> int:
        """No burst that is yet to be reported begins before this sample."""
        if self._packet:
            return self._packet.start
        first = self._runs[0].first if self._runs else self._windows
        return max(math.floor((first - MIN_UPCHIRPS - 1) * self._chirp_samples), 0)

    @np.errstate(all="ignore")
    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, once `samples` follow those that came before."""
        self._stream.append(samples)
        self._scan()
        self._stream.forget_before(self.settled - math.ceil(2 * self._chirp_samples))
        found, self._found = self._found, []
        return found

    @np.errstate(all="ignore")
    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""
        self._stream.drain()
        self._scan()
        while self._runs:
            self._synchronise(self._runs.pop(0))
        while self._packet:
            self._follow()
        self._recent[:] = 0
        found, self._found = self._found, []
        return found

    def _scan(self) -> None:
        size = self._size
        while count := min(self._stream.channel.end // size - self._windows, _BATCH_CHIPS // size):
            rows = self._stream.channel.since(self._windows * size)[: count * size]
            ratios = np.concatenate(
                [self._recent, spectra(rows.reshape(count, size), False, _PADDING)]
            )
            # A strong chirp's side lobes must not pass for peaks.
            scales = _MAX_PEAK / np.maximum(ratios.max(axis=1, keepdims=True), _MAX_PEAK)
            shares, self._recent = np.minimum(ratios * scales, _MAX_WINDOW_SHARE), ratios[count:]
            sums = sum(shares[first : first + count] for first in range(MIN_UPCHIRPS))
            for index, has_preamble in enumerate((np.max(sums, axis=1) > _THRESHOLD).tolist()):
                if has_preamble:
                    heights = ratios[index : index + MIN_UPCHIRPS].mean(axis=0)
                    self._note_preamble(np.where(sums[index] > _THRESHOLD, heights, 0))
                self._windows += 1
                self._catch_up()

    def _note_preamble(self, heights: Values) -> None:
        first = self._windows
        if self._runs and self._runs[-1].last >= self._windows - 2:
            first = max(self._runs.pop().first, self._windows - _MAX_UPCHIRPS)
        peak = int(heights.argmax())
        self._runs.append(_Run(first, self._windows, peak / _PADDING, float(heights[peak])))

    def _catch_up(self) -> None:
        """Do what the windows so far allow, and no more, so that the chunking cannot matter."""
        if self._runs and self._windows > self._runs[0].last + _WINDOWS_AFTER:
            self._synchronise(self._runs.pop(0))
        while self._packet:
            tracker = self._packet.tracker
            needed = tracker.timing.position(len(tracker.strengths) + _block_chirps(tracker))
            if needed > self._windows * self._chirp_samples:
                return
            self._follow()

    def _synchronise(self, run: _Run) -> None:
        """Open a packet, if downchirps follow the `run`."""
        # On this grid the upchirps are in bin 0, so it is early by as many chips as the frequency
        # is high in bins. The downchirps' bin is the sum of the two.
        origin = ((run.last - _WINDOWS_BEFORE) * self._size - run.bin) * self._stream.step
        grid = Timing(origin, self._stream.step, self._size, self._stream.centre, np.zeros(4))
        rows = grid.chips(self._stream.at, 0, _WINDOWS_BEFORE + _WINDOWS_AFTER)
        ratios = spectra(rows, True, _PADDING)
        pairs = ratios[:-1] + ratios[1:]
        row, peak = divmod(int(pairs.argmax()), pairs.shape[1])
        if not pairs[row, peak] > max(math.log(self._size) + _DOWNCHIRP_MARGIN, run.strength / 2):
            return
        error = ((peak / _PADDING + self._size / 2) % self._size - self._size / 2) / 2
        timing = grid._replace(
            origin=grid.position(row - DOWNCHIRPS_START), lines=np.array([error, error, 0, 0])
        )
        tracker = Tracker(self._stream.at, timing, self._bandwidth_hz)
        if not tracker.preamble_strength > _THRESHOLD / MIN_UPCHIRPS:
            return
        start = self._start_of_preamble(tracker, run)
        if self._packet:
            self._close(start)
        self._packet = _Packet(tracker, max(start, self._reported_until))

    def _start_of_preamble(self, tracker: Tracker, run: _Run) -> int:
        """Its first upchirp is one of the few around the first window that the `run` summed."""
        timing, earliest = tracker.timing, (run.first - MIN_UPCHIRPS - 1) * self._chirp_samples
        latest = UPCHIRPS_END - MIN_UPCHIRPS
        spare = max(math.floor((timing.position(latest) - earliest) / self._chirp_samples), 0)
        first, tried = latest - spare, min(spare, 4)
        if tried:
            strengths = spectra(timing.chips(self._stream.at, first, tried))[:, 0]
            is_absent = strengths < tracker.preamble_strength / 3
            first += int(np.append(is_absent, False).argmin())
        return max(round(timing.position(first)), math.ceil(earliest), 0)

    def _follow(self) -> None:
        assert self._packet is not None
        tracker = self._packet.tracker
        tracker.follow(_block_chirps(tracker), _TRACKED_CHIRPS)
        votes = _votes(tracker)
        samples = tracker.timing.position(len(tracker.strengths)) - self._packet.start
        if votes.max() - votes[-1] >= _CLOSING_CHIRPS:
            self._close(math.inf)
        elif len(tracker.strengths) >= _MAX_CHIRPS or not 0 < samples < MAX_TAGGED_SAMPLES:
            self._tally.add(_TOO_LONG)
            self._close(math.inf)

    def _close(self, limit: float) -> None:
        """Report the open packet, which ends before the position `limit`."""
        assert self._packet is not None
        (tracker, start), self._packet = self._packet, None
        timing = tracker.timing_of_first(0)
        room = min(limit, self._stream.input.end) - timing.position(0)
        count = int(_votes(tracker)[: max(round(room / self._chirp_samples), 0) + 1].argmax())
        if count < _MIN_CHIRPS:
            return
        timing = tracker.timing_of_first(min(count, self._tagged_chirps))
        stop = int(min(round(timing.position(count)), limit, self._stream.input.end))
        if stop <= start:
            return
        margin, self._reported_until = self._host.cell, stop
        burst = HostBurst.of(self._stream.window(start, stop, margin, stop), margin, self._host)
        # In the other chirps, the tag would count as noise.
        strength = min(tracker.preamble_strength, 0.9999 * self._size)
        self._found.append(
            burst._replace(
                position=start,
                snr=(strength - 1) / (self._size - strength),
                band_share=1 / self._stream.step,
                reading=timing._replace(origin=timing.origin - start + margin),
            )
        )


def _block_chirps(tracker: Tracker) -> int:
    if not tracker.is_drifting:
        return _BLOCK_CHIRPS
    # The preamble hardly tells the clock's drift from the carrier's, so the first steps are short.
    return min(1 + len(tracker.strengths) // 2, _DRIFTING_BLOCK_CHIRPS)


def _votes(tracker: Tracker) -> Values:
    """For each number of data chirps, how many more of them are present than missing."""
    is_present = np.array(tracker.strengths) > tracker.min_strength
    votes: Values = np.append(0, 2 * is_present - 1).cumsum()
    return votes
