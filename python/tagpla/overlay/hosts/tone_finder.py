"""Finds bursts of two audio tones by their shape, since an open squelch is louder than they are.

A transmission is open while three symbols at a time look like some pattern of the tones. Under a
framing, each frame is reported as soon as its closing flag has come.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from ...arrays import Frames, Values
from ...kernels import kernel
from ...tally import Tally
from ..demodulation.hdlc import FLAG_BITS, MIN_FRAME_BITS
from ..demodulation.resampling import ResampledStream
from .host import Host, HostBurst

# The stream is judged in cells of this many symbols.
_CELL_SYMBOLS = 4
# A cell's likeness to the tones is about 0.45 in noise, and over 0.84 wherever a packet decodes.
_THRESHOLD = 0.64
# The summed likeness over the threshold that opens a transmission, and under it that closes one.
_OPENING_EVIDENCE = 1.0
_CLOSING_EVIDENCE = 1.0
# A cell under this share of the transmission's power is silence, whatever it looks like.
_SILENT_SHARE = 0.02
# Of each new cell, in that power.
_LEVEL_WEIGHT = 0.1
# Dire Wolf's longest frame has about 17,000 bits.
_MAX_FRAME_SYMBOLS = 20_000
_MAX_SYMBOLS = 28_000
_TOO_LONG = "tones went on with no gap until they were too long to hold, and were skipped"
# A flag holds one tone for seven symbols, which nothing else in HDLC does.
_FLAG_RUN = 7
# A frame is read this many symbols after that run, one of which still belongs to its flag.
_SYMBOLS_AFTER_RUN = 3
_OVERLAP_SYMBOLS = FLAG_BITS + 4
# Before what has not been reported: that overlap, and a burst's margin.
_KEPT_SYMBOLS = _OVERLAP_SYMBOLS + 8


@kernel("complex64[n]", "complex64[two, sps]", "complex64[two]")
def _judge(samples: Frames, tones: Frames, advances: Frames) -> Any:
    """Each cell's likeness and power, and whether the upper tone leads at each of its samples.

    `samples` begin with three symbols from before the first cell. Each window ends at its sample.
    """
    sps = tones.shape[1]
    if len(advances) != 2:
        raise ValueError("there must be two tones")
    sums, energies = np.zeros((len(samples), 2), np.complex64), np.zeros(len(samples), np.float32)
    for n in range(sps - 1, len(samples)):
        for i in range(sps):
            sample = samples[n + 1 - sps + i]
            sums[n, 0] += sample * tones[0, i]
            sums[n, 1] += sample * tones[1, i]
            energies[n] += sample.real**2 + sample.imag**2
    size = _CELL_SYMBOLS * sps
    cells = max(len(samples) - 3 * sps, 0) // size
    likenesses, powers = np.zeros(cells), np.zeros(cells)
    is_upper, timings = np.zeros((cells, size), np.bool_), np.zeros(sps)
    for cell in range(cells):
        timings[:] = 0
        for i in range(size):
            n, best = 3 * sps + cell * size + i, 0.0
            for pattern in range(8):
                a, b, c = pattern >> 2, pattern >> 1 & 1, pattern & 1
                later = sums[n - sps, b] + advances[b] * sums[n, c]
                total = sums[n - 2 * sps, a] + advances[a] * later
                best = max(best, float(total.real) ** 2 + float(total.imag) ** 2)
            energy = np.float64(energies[n - 2 * sps]) + energies[n - sps] + energies[n]
            timings[i % sps] += best / (3 * sps * energy + 1e-30) / _CELL_SYMBOLS
            powers[cell] += energies[n] / (size * sps)
            lower, upper = sums[n, 0], sums[n, 1]
            is_upper[cell, i] = upper.real**2 + upper.imag**2 > lower.real**2 + lower.imag**2
        likenesses[cell] = timings.max()
    return likenesses, powers, is_upper


class _ClosingFlags:
    """Spots the flag that may end a frame, by the length of a run, with no clock to recover."""

    def __init__(self, sps: int) -> None:
        self._sps, self._was_upper = sps, False
        self._changed_at, self._flag_at = 0, 0

    def has_just_seen_one(self, now: int) -> bool:
        """Whether any flag's run ended shortly before the sample `now`."""
        return now - self._flag_at < (FLAG_BITS + _CELL_SYMBOLS) * self._sps

    def feed(self, is_upper: Values, first: int) -> list[int]:
        """Where such flags' runs end, among the samples that `is_upper` describes from `first`."""
        changes = first + np.flatnonzero(np.diff(is_upper, prepend=self._was_upper))
        self._was_upper = bool(is_upper[-1])
        runs = np.diff(changes, prepend=self._changed_at) / self._sps
        self._changed_at = changes[-1] if len(changes) else self._changed_at
        flags = changes[np.abs(runs - _FLAG_RUN) < 0.5]
        gaps = np.diff(flags, prepend=self._flag_at)
        self._flag_at = flags[-1] if len(flags) else self._flag_at
        return [int(place) for place in flags[gaps > MIN_FRAME_BITS * self._sps]]


class ToneFinder:
    """For the audio of `host`, which `stream` takes to baseband at `sps` samples a symbol.

    The tones lie `deviation` on each side there, in cycles a sample. A tag changes only the last
    `tag_samples` of a burst's audio. Inside this class, places count the baseband's samples.
    """

    def __init__(
        self, host: Host, stream: ResampledStream, sps: int, deviation: float, tag_samples: int
    ) -> None:
        self._host, self._stream, self._sps = host, stream, sps
        self._tag_samples, self._cell = tag_samples, _CELL_SYMBOLS * sps
        cycles = np.array([-deviation, deviation])
        self._tones = np.exp(-2j * np.pi * np.outer(cycles, np.arange(sps)))
        self._advances = np.exp(-2j * np.pi * cycles * sps)
        self._flags, self._tally = _ClosingFlags(sps), Tally()
        self._found: list[HostBurst] = []
        # Where frames are to be read, once the scan has come so far.
        self._readings: deque[int] = deque()
        self._scanned = 0
        self._go_idle()

    def _go_idle(self) -> None:
        self._is_open = self._has_reported = False
        # Where the part that has not been reported begins, and where the tones were last sure.
        self._start = self._sure_until = self._scanned
        self._evidence = self._level = 0.0

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst. The flags after a frame are none."""
        return self._is_open and not self.is_past_frame

    @property
    def is_past_frame(self) -> bool:
        """Whether a frame has been reported, and only flags have come since."""
        return self._has_reported and self._flags.has_just_seen_one(self._scanned)

    @property
    def settled(self) -> int:
        """No tag that is yet to be added begins before this sample of the audio.

        It keeps the same distance in silence too, so that a sound card is fed evenly.
        """
        end = self._scanned if self._host.reads_frames else self._sure_until - self._cell
        latest = (end - self._cell) * self._stream.step - self._tag_samples
        return max(math.floor(latest), 0)

    @np.errstate(all="ignore")
    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that are known to have ended, once `samples` follow those that came before."""
        self._stream.append(samples)
        self._scan()
        self._stream.forget_before(
            round((self._start - _KEPT_SYMBOLS * self._sps) * self._stream.step)
        )
        found, self._found = self._found, []
        return found

    @np.errstate(all="ignore")
    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""
        self._stream.drain()
        self._scan()
        if self._is_open:
            self._close(self._stream.channel.end)
        self._go_idle()
        found, self._found = self._found, []
        return found

    @np.errstate(all="ignore")
    def pause(self) -> list[HostBurst]:
        """No audio is coming for now. Returns a frame that has only just ended, if there is one."""
        if self._is_open and self._readings:
            self._read_frames(math.floor(self._stream.input.end / self._stream.step), is_last=False)
        found, self._found = self._found, []
        return found

    def _scan(self) -> None:
        past = min(3 * self._sps, self._scanned)
        samples = self._stream.channel.since(self._scanned - past)
        samples = np.pad(samples, (3 * self._sps - past, 0)) if past < 3 * self._sps else samples
        likenesses, powers, is_upper = _judge(samples, self._tones, self._advances)
        if not len(likenesses):
            return
        flags = self._flags.feed(is_upper.ravel(), self._scanned) if self._host.reads_frames else []
        self._readings += [place + _SYMBOLS_AFTER_RUN * self._sps for place in flags]
        for likeness, power in zip(likenesses.tolist(), powers.tolist(), strict=True):
            self._scanned += self._cell
            self._weigh(likeness if power > _SILENT_SHARE * self._level else 0.0, power)
            while self._readings and self._readings[0] <= self._scanned:
                self._readings.popleft()
                if self._is_open:
                    self._read_frames(self._scanned, is_last=False)

    def _weigh(self, likeness: float, power: float) -> None:
        """Page's test, for the start of the tones and then for their end."""
        if not self._is_open:
            self._evidence = max(self._evidence + likeness - _THRESHOLD, 0.0)
            self._sure_until = self._scanned
            if not self._evidence:
                self._start = self._scanned
            elif self._evidence > _OPENING_EVIDENCE:
                self._is_open, self._evidence, self._level = True, 0.0, power
            return
        self._evidence = max(self._evidence + _THRESHOLD - likeness, 0.0)
        if not self._evidence:
            self._sure_until = self._scanned
            self._level += _LEVEL_WEIGHT * (power - self._level)
        if self._evidence > _CLOSING_EVIDENCE:
            self._close(self._scanned)
            self._go_idle()
        elif self._scanned - self._start > _MAX_SYMBOLS * self._sps:
            self._make_room()

    def _make_room(self) -> None:
        if not self._host.reads_frames:
            self._tally.add(_TOO_LONG)
            self._go_idle()
            return
        # Some stations idle on flags, and a frame may have begun by now.
        self._read_frames(self._scanned, is_last=True)
        self._start = max(self._start, self._scanned - _MAX_FRAME_SYMBOLS * self._sps)

    def _close(self, limit: int) -> None:
        """The transmission has ended, somewhere before `limit`."""
        if self._host.reads_frames:
            self._read_frames(limit, is_last=True)
        if not self._has_reported:
            burst = self._burst(self._start, self._end_of_tones(limit), limit)
            if burst.length and not self._host.mismatch(burst):
                self._found.append(burst)

    def _end_of_tones(self, limit: int) -> float:
        """Where silence follows, that gives the end to a sample. In noise it is only near."""
        first = max(self._sure_until - 2 * self._cell, self._start)
        powers = np.abs(self._stream.channel.since(first)[: limit - first]) ** 2
        loud = np.flatnonzero(powers > self._level / 4)
        after = powers[self._sure_until + self._cell - first :]
        if len(loud) and after.max(initial=0) < self._level / 4:
            return first + loud[-1] + 0.5
        return self._sure_until - self._sps

    def _read_frames(self, stop: int, is_last: bool) -> None:
        # The flag that closed the last frame may also open the next.
        overlap = _OVERLAP_SYMBOLS * self._sps if self._has_reported else 0
        parts = self._host.frames(self._burst(self._start - overlap, stop, stop))
        if parts:
            reported = round(self._start * self._stream.step) - parts[0].position
            parts[0] = parts[0].part(max(reported, 0), parts[0].length)
        # What seems damaged may only be unfinished, until another frame or the end follows it.
        if parts and parts[-1].frame is None and not is_last:
            parts.pop()
        if parts:
            # Noise may hold two flags by chance.
            self._found += [part for part in parts if part.frame or not self._host.mismatch(part)]
            end = (parts[-1].position + parts[-1].length) / self._stream.step
            self._start, self._has_reported = math.ceil(end), True

    def _burst(self, start: int, stop: float, limit: int) -> HostBurst:
        """The audio from `start` to `stop`. None from `limit` on is used, even in its margin."""
        places = (start, max(stop, start), limit)
        first, last, most = (round(place * self._stream.step) for place in places)
        margin = 2 * self._host.cell
        window = self._stream.window(first, last, margin, most)
        return HostBurst.of(window, margin, self._host)._replace(position=first)
