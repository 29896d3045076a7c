"""Cuts a tagged stream into bursts. Each length tag is checked against the signal."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from ...arrays import Frames
from ...core.correlation import likenesses
from ...link.sync.history import History
from ...tally import Tally
from ..finding.burst_finder import MOST_BURST_SAMPLES
from ..finding.reception import BurstReceiver
from ..finding.windows import trimmed
from ..hosts.host import HostBurst
from ..settings import OverlaySettings
from . import loudness
from .packets import Lull, Packet

#: A filter after the modulator may delay a signal by this many cells from its length tag.
_MAX_DELAY_CELLS = 8
#: When a stream ends, its filters may keep this share of the last packet.
_MAX_MISSING_SHARE = 0.1
_TEMPLATE_TAPS = 80
# Of the host's likeness for two clean preambles. Bob asks as little of noisy ones.
_LIKENESS_SHARE = 0.64
_PLAIN_CORRELATION = 0.95
# The silence around a burst that Bob's receiver is shown.
_QUIET_CELLS = 64
_SCALE_IT = "Scale the length tag after each block that changes the number of samples"
_SILENT = f"its length tag covers only silence. If the packet was not muted: {_SCALE_IT.lower()}"
_MISSING = "it has no length tag. Check that each block before the tagger passes stream tags on"
_CUT_SHORT = f"the stream stopped before the end that its length tag gives. {_SCALE_IT}"
_TORN = (
    "a burst went on after the tagger had let it go, so Bob may not find its tag. Pad each packet "
    "with silence, which its length tag covers, and do not let the modem pause inside one"
)
_TOO_LONG = f"its length tag or its signal goes on for over {MOST_BURST_SAMPLES} samples"
_SPLIT = "its length tag covers a gap, at which Bob will split it. Give each burst its own"
_JOINED = (
    "its length tag meets the next with no gap and no common preamble, so Bob will take the two "
    "for one burst unless a gap is added. Leave silence between them, or give both one length tag"
)


class PacketCutter:
    """Reads the samples in `held`, which its caller adds to and must keep from `settled` on."""

    def __init__(self, settings: OverlaySettings, held: History) -> None:
        self._settings, self._host, self._held = settings, settings.make_host(), held
        self._cell = cell = self._host.cell
        self._gap, self._delay = loudness.GAP_CELLS * cell, _MAX_DELAY_CELLS * cell
        #: How far beyond a packet the signal is read, to see whether it ends there.
        self._reach = self._delay + max(self._gap + cell, self._host.preamble)
        self._spans: deque[range] = deque()
        self._strays, self._tally = loudness.Strays(cell), Tally()
        #: No packet that is yet to be reported has a sample before this.
        self.settled = 0
        #: What had not come of the last packet that left early. It is no packet of its own.
        self._rest = range(0)
        self._last = Packet(0, 0)
        # The length in the last tag that agreed with its signal.
        self._proven_length = 0
        self._joined_at: int | None = None
        self._can_bob_part: bool | None = None

    @property
    def is_in_burst(self) -> bool:
        """Whether a packet has begun, and not yet ended."""
        return bool(self._spans) or self._strays.is_open

    def add(self, spans: Iterable[range]) -> None:
        """Take the `spans` that length tags give, in the order of their starts."""
        for span in spans:
            if not span:
                self._tally.add("a length tag is not a positive whole number, and was ignored")
            elif self._spans and span.start - self._spans[-1].start < self._cell:
                self._tally.add("a burst has its length tag twice. Only the longer was used")
                self._spans[-1] = max(self._spans[-1], span, key=len)
            else:
                self._spans.append(span)

    @np.errstate(all="ignore")
    def packets(self, lull: Lull) -> list[Packet]:
        """Those that have come whole, or that should wait no longer after this `lull`."""
        packets = self._passed_over()
        while self._spans and (packet := self._cut(lull)):
            packets += [*self._as_packets(self._strays.close()), packet]
            self._last = self._last if packet.is_silent else packet
            packets += self._passed_over()
        if lull >= Lull.LONG and self._strays.is_open:
            packets += self._as_packets(self._strays.close())
        return packets

    def _passed_over(self) -> list[Packet]:
        """The signals before the next length tag."""
        stop = min(self._spans[0].start, self._held.end) if self._spans else self._held.end
        first, self.settled = self.settled, max(self.settled, stop)
        if first >= stop:
            return []
        return self._as_packets(self._strays.feed(self._held.since(first)[: stop - first], first))

    def _as_packets(self, strays: list[range]) -> list[Packet]:
        packets = []
        for run in strays:
            if run.start in self._rest[: self._gap]:
                self._tally.add(_TORN)
                continue
            # Several packets in a row may have lost their length tags.
            count = round(len(run) / self._last.length) if self._last.length else 1
            if not count or abs(len(run) - count * self._last.length) > self._delay:
                count = 1
            starts = range(run.start, run.stop, math.ceil(len(run) / count))
            packets += [Packet(at, starts.step, None, _MISSING, has_payload=False) for at in starts]
        return packets

    def _cut(self, lull: Lull) -> Packet | None:
        """The packet of the first length tag, or `None` if more samples are needed."""
        span, start, end = self._spans[0], self.settled, self._held.end
        following = self._spans[1].start if len(self._spans) > 1 else math.inf
        limit = max(int(min(span.stop, following, start + MOST_BURST_SAMPLES)), start)
        if end < limit and lull == Lull.NONE:
            return None
        powers = loudness.cell_powers(self._samples(start, limit + self._reach), self._cell)
        power = loudness.signal_power(powers[: (limit - start) // self._cell])
        runs = loudness.loud_runs(powers, power, self._cell, start)
        runs = [run for run in runs if power and run.start < limit - self._cell]
        # What is much shorter than the rest is a click, or the tail of the packet before.
        runs = [run for run in runs if len(run) >= self._delay] or runs
        if not runs:
            if end < limit and lull < Lull.END:
                return None
            silence = Packet(start, limit - start, None, _SILENT, False, is_silent=True)
            return self._finish(silence, limit)
        self._strays.power = power
        first, stop = runs[0].start, runs[-1].stop
        if stop + self._gap <= start + len(powers) * self._cell and stop <= limit + self._delay:
            return self._packet(first, stop + self._cell, is_split=len(runs) > 1)
        if end >= limit + self._reach or (end > limit + self._delay and lull > Lull.NONE):
            return self._cut_in_signal(first, limit, following, lull)
        if end >= limit and lull > Lull.NONE:
            return self._packet(first, min(end, following), is_split=len(runs) > 1)
        # A burst shaper keeps the padding until its next packet, and a filter some of the signal.
        missing, tail = limit - end, self._last.padding - self._last.lead_in
        if lull == Lull.END and missing > max(tail + self._delay, _MAX_MISSING_SHARE * len(span)):
            self._rest = range(end, limit)
            return self._finish(Packet(first, end - first, None, _CUT_SHORT), end)
        is_as_last = tail - self._delay <= missing <= tail + self._cell
        if lull >= Lull.LONG or (lull == Lull.BRIEF and is_as_last):
            self._rest = range(end, limit)
            return self._packet(first, end, is_split=len(runs) > 1)
        return None

    def _cut_in_signal(self, first: int, limit: int, following: float, lull: Lull) -> Packet | None:
        """For a signal that begins at `first`, and goes on past its length tag's `limit`."""
        span, preamble = self._spans[0], self._next_preamble(first, limit)
        if following < span.stop and preamble is None and self._spans[1].stop <= span.stop:
            self._tally.add("a length tag lies inside another's burst, and was ignored")
            del self._spans[1]
            return self._cut(lull)
        if following <= limit + self._gap:
            # In a lull, too little of the next packet may have come for its preamble to show.
            is_joined = self._held.end >= limit + self._reach
            if preamble is not None:
                is_joined = not self._bob_parts(first, preamble)
            return self._packet(first, preamble or following, is_joined=is_joined)
        if preamble is not None:
            return self._packet(first, preamble, is_joined=not self._bob_parts(first, preamble))
        if len(span) == self._proven_length:
            return self._packet(first, limit, is_joined=True)
        # The tag is too short, so the burst ends at the next gap or the next tag.
        most = int(min(following, first + MOST_BURST_SAMPLES))
        powers = loudness.cell_powers(self._samples(first, most), self._cell)
        runs = loudness.loud_runs(powers, self._strays.power, self._cell, first)
        stop = next((run.stop for run in runs if run.stop > limit), limit)
        if self._held.end < min(most, stop + self._gap + self._cell) and lull < Lull.LONG:
            return None
        if stop + self._cell > first + MOST_BURST_SAMPLES:
            self._rest = range(most, most + MOST_BURST_SAMPLES)
            return self._finish(Packet(first, most - first, None, _TOO_LONG), most)
        self._tally.add(
            f"a burst goes on past the end of its length tag, and was tagged whole. {_SCALE_IT}"
        )
        return self._packet(first, min(stop + self._cell, most))

    def _packet(
        self, first: int, stop: float, is_split: bool = False, is_joined: bool = False
    ) -> Packet:
        """For the signal from about `first` to about `stop`."""
        span, first = self._spans[0], max(first - self._gap, self.settled)
        stop = int(min(stop, self._held.end))
        fault = None
        if is_split and len(parts := self._as_bob_finds(self._samples(first, stop))) > 1:
            stop, fault = first + parts[0].position + parts[0].sample_count + self._cell, _SPLIT
        burst = trimmed(self._samples(first, stop), self._host)
        burst = burst._replace(position=first + burst.position)
        if is_joined or (self._joined_at is not None and burst.position < self._joined_at):
            fault = _JOINED
        self._joined_at = stop + self._gap if is_joined else None
        if len(self._spans) > 1 and self._spans[1].start < span.stop:
            self._tally.add(f"a length tag reaches into the next burst. {_SCALE_IT}")
        elif stop <= span.stop + self._delay:
            self._proven_length = len(span)
        padding = max(len(span) - burst.sample_count, 0)
        lead_in = max(burst.position - span.start, 0)
        packet = Packet(
            burst.position, burst.sample_count, burst, fault, padding=padding, lead_in=lead_in
        )
        return self._finish(packet, stop)

    def _finish(self, packet: Packet, stop: int) -> Packet:
        self._spans.popleft()
        self.settled = min(stop, self._held.end)
        return packet

    def _samples(self, first: int, stop: int) -> Frames:
        return self._held.since(first)[: stop - first]

    def _next_preamble(self, first: int, near: int) -> int | None:
        """Where the signal begins again as it did at about `first`, if that is close to `near`."""
        size = self._host.preamble
        head, there = self._samples(first, first + size), self._samples(near, near + size)
        # Most often it begins just there, which is much quicker to check than to search for.
        if near - first >= size == len(there):
            norms = float(np.linalg.norm(head)) * float(np.linalg.norm(there))
            if abs(np.vdot(head, there)) > _PLAIN_CORRELATION * norms:
                return near
        stride = math.ceil(size / _TEMPLATE_TAPS)
        first = max(first - self._cell, self.settled)
        first += trimmed(self._samples(first, min(first + 2 * size, near)), self._host).position
        earliest = max(near - self._gap, first + size)
        window = np.nan_to_num(self._samples(min(earliest, near), near + self._delay + size))
        template = np.nan_to_num(self._samples(first, first + size)[::stride])
        scale = np.float32(self._strays.power**-0.5)
        scores = likenesses(window * scale, template * scale, stride)
        if (
            earliest > near
            or not scores.max(initial=0) > _LIKENESS_SHARE * self._host.preamble_likeness
        ):
            return None
        # A preamble that repeats within itself fits in several places, so the nearest is taken.
        places = earliest + np.flatnonzero(scores >= 0.95 * scores.max())
        return int(places[np.abs(places - near).argmin()])

    def _bob_parts(self, first: int, stop: int) -> bool:
        """Whether Bob can part two bursts that begin as this one does. The first one answers."""
        if self._can_bob_part is None:
            burst = self._samples(first, stop)
            self._can_bob_part = len(self._as_bob_finds(np.tile(burst, 2))) == 2
        return self._can_bob_part

    def _as_bob_finds(self, samples: Frames) -> list[HostBurst]:
        receiver, quiet = BurstReceiver(self._settings), _QUIET_CELLS * self._cell
        bursts = receiver.feed(np.pad(samples, quiet)) + receiver.flush()
        return [burst._replace(position=max(burst.position - quiet, 0)) for burst in bursts]
