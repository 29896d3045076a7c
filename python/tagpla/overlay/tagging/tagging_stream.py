"""Holds a modem's samples back until each burst is whole and tagged. None is added or lost."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from ...arrays import Frames
from ...link.sync.history import History
from ..finding.reception import BurstReceiver, make_finder
from ..hosts.host import Finder, HostBurst
from ..hosts.tone_finder import ToneFinder
from ..reasons import TOO_SHORT
from .length_tags import PacketCutter
from .loudness import sample_powers
from .packets import Lull, Packet
from .tagger import Tagger

#: A live burst is tagged when no more than this lies ahead of it on the way to the air.
_MAX_QUEUE_S = 0.1
# The most padding that waits with its burst.
_MAX_LEAD_IN_S = 0.05
# Each burst needs a millisecond of its own for its nonce.
_MIN_BURST_SPACING_S = 0.001
_BRIEF_LULL_S = 0.02
# Longer than a busy computer keeps a modem waiting in the middle of a burst.
_LONG_LULL_S = 0.25
_FINAL_LULL_S = 1.0
# A source that keeps real time may save up this many samples, as GNU Radio's buffers do.
_USUAL_CHUNK_SAMPLES = 8192
# Over its nominal rate. Audio that came faster than it was let out would queue without end.
_FASTEST_SOUND_CARD = 1.002
# Of the last burst's power.
_SILENT_SHARE = 1e-4


def _framed(packets: Iterable[Packet]) -> Iterator[Packet]:
    """Under a framing, one for each frame."""
    for packet in packets:
        if packet.burst is None:
            yield packet
            continue
        for part in packet.burst.host.frames(packet.burst):
            # Bob parts frames by their flags, whatever gaps there are.
            fault = None if part.frame else packet.fault
            yield packet._replace(
                position=part.position, length=part.sample_count, burst=part, fault=fault
            )


class TaggingStream:
    """Bursts are found by the silence between them, unless `has_bounds` says that they are given.

    `on_packet` hears of each burst, and of all that is passed over, in order. A live caller takes
    all that is `ready`, and lets `wait_s` pass, before each `tag_next`. Then no queue behind it
    fills, and each nonce is the time at which its burst starts to go out. A stream whose true rate
    is not known cannot be paced so, and is made with `is_paced` off.
    """

    def __init__(
        self,
        tagger: Tagger,
        has_bounds: bool = False,
        on_packet: Callable[[Packet], None] = lambda packet: None,
        is_paced: bool = True,
    ) -> None:
        self._tagger, self._on_packet, self._is_paced = tagger, on_packet, is_paced
        self._held, self._taken = History(0), 0
        self._finder: Finder | PacketCutter
        if has_bounds and tagger.host.own_finder() is None:
            self._finder = PacketCutter(tagger.settings, self._held)
        else:
            self._finder = make_finder(tagger.settings, is_tagging=True)
        #: Whole, long enough for a tag, and waiting for `tag_next`.
        self.bursts: deque[HostBurst] = deque()
        self._packets: deque[Packet] = deque()
        self._lull, self._chunk_samples = Lull.NONE, 0
        # The end of some silence that need not wait for the finder, and what counts as silence.
        self._released, self._silent_power = 0, 0.0
        # By the monotonic clock: when all that was taken will have gone out, and when the
        # nonces so far will have passed.
        self._air_free_s = self._nonce_free_s = 0.0

    @property
    def held(self) -> int:
        """How many samples have been fed, and not taken."""
        return self._held.end - self._taken

    @property
    def is_in_burst(self) -> bool:
        """Whether a burst has begun, and not yet ended."""
        return self._finder.is_in_burst

    def feed(self, samples: Frames, bounds: Iterable[range] = ()) -> None:
        """Add `samples`, with the `bounds` that the length tags among them give, in order."""
        self._held.append(samples)
        self._lull, self._chunk_samples = Lull.NONE, len(samples)
        if isinstance(self._finder, PacketCutter):
            self._finder.add(bounds)
            self._add(_framed(self._finder.packets(Lull.NONE)))
        else:
            self._add(map(self._packet_of, self._finder.feed(samples)))

    def idle(self, idle_s: float) -> None:
        """No sample has come for `idle_s` seconds. What has waited long enough is let go."""
        settings = self._tagger.settings
        chunk_s = max(self._chunk_samples, _USUAL_CHUNK_SAMPLES) / settings.sample_rate_hz
        # With a given time, the output must not depend on a computer that stalls for a moment.
        long_s = _LONG_LULL_S if settings.time_s is None else _FINAL_LULL_S
        if idle_s >= _BRIEF_LULL_S:
            self._let_go(Lull.BRIEF)
        if idle_s >= long_s + chunk_s:
            self._let_go(Lull.LONG)
        if idle_s >= _FINAL_LULL_S + chunk_s:
            self._let_go(Lull.END)

    def flush(self) -> None:
        """The input has ended."""
        self._let_go(Lull.END)

    def _let_go(self, lull: Lull) -> None:
        if lull <= self._lull:
            return
        self._lull = lull
        if isinstance(self._finder, PacketCutter):
            self._add(_framed(self._finder.packets(lull)))
        elif lull >= Lull.LONG:
            self._add(map(self._packet_of, self._finder.flush()))
            self._released = self._held.end
        elif isinstance(self._finder, ToneFinder):
            self._add(map(self._packet_of, self._finder.pause()))
            # Silence keeps its delay, or a sound card would run dry when the next burst is held.
            if self._finder.is_past_frame:
                self._released = self._held.end
        elif not self._finder.is_in_burst:
            # A sink that gathers whole packets waits for the last of their padding.
            unsettled = self._held.since(max(self._finder.settled, self._taken))
            if (
                sample_powers(unsettled[-len(unsettled) // 2 :]).max(initial=0)
                <= self._silent_power
            ):
                self._released = self._held.end

    def _packet_of(self, burst: HostBurst) -> Packet:
        # One that is too short for a tag may be a click.
        has_payload = self._tagger.can_carry(burst)
        return Packet(burst.position, burst.sample_count, burst, has_payload=has_payload)

    def _add(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            if packet.burst and not self._tagger.can_carry(packet.burst):
                packet = packet._replace(burst=None, fault=f"it is {TOO_SHORT}")
            if packet.burst:
                self.bursts.append(packet.burst)
                self._packets.append(packet)
                self._silent_power = _SILENT_SHARE * packet.burst.level**2
            else:
                self._tagger.skip(str(packet.fault))
            self._on_packet(packet)

    @property
    def wait_s(self) -> float:
        """How long a live tagger should wait before `tag_next`, for the air to catch up."""
        if self._tagger.settings.time_s is not None:
            return 0.0
        return max(max(self._air_free_s, self._nonce_free_s) - time.monotonic() - _MAX_QUEUE_S, 0.0)

    def tag_next(self, payload: bytes | None) -> None:
        """Tag the first of `bursts` for `payload`, or with `None` for the sender alone."""
        burst, now_s = self.bursts.popleft(), time.monotonic()
        ahead_s = max(burst.position - self._taken, 0) / self._tagger.settings.sample_rate_hz
        delay_s = max(self._air_free_s - now_s, 0) + ahead_s
        self._nonce_free_s = max(self._nonce_free_s, now_s + delay_s) + _MIN_BURST_SPACING_S
        samples, doubt = self._held.since(self._taken), self._packets.popleft().fault
        receiver = self._finder if isinstance(self._finder, BurstReceiver) else None
        self._tagger.add_tag(samples, self._taken, burst, payload, delay_s, doubt, receiver)

    @property
    def ready(self) -> int:
        """How many samples `take` can give now."""
        limit = max(self._finder.settled, self._released)
        if self._packets:
            # A radio that had begun the packet's padding would run dry while the burst waits.
            packet, most = self._packets[0], _MAX_LEAD_IN_S * self._tagger.settings.sample_rate_hz
            limit = min(limit, packet.position - min(packet.lead_in, int(most)))
        return max(limit - self._taken, 0)

    def take(self, most: int) -> Frames:
        """Up to `most` of the samples that are ready. A view, which holds until the next `feed`."""
        samples = self._held.since(self._taken)[: min(self.ready, most)]
        self._taken += len(samples)
        self._held.forget_before(self._taken)
        if self._is_paced:
            duration_s = len(samples) / self._tagger.settings.sample_rate_hz
            if self._tagger.host.is_audio:
                duration_s /= _FASTEST_SOUND_CARD
            self._air_free_s = max(self._air_free_s, time.monotonic()) + duration_s
        return samples
