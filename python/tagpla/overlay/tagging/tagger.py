"""Alice's side of the overlay: adds a tag to each burst, and changes nothing else."""

import dataclasses
import math

import numpy as np

from ...arrays import Frames, Values
from ...core.keys import Key, fingerprint
from ...tally import Tally
from ..finding.reception import BurstReceiver
from ..hosts.host import HostBurst
from ..reasons import NO_FRAME, TOO_SHORT
from ..settings import OverlaySettings
from ..tags import LEAST_VALUES, Tags
from .nonces import MAX_LEAD_MS, GivenNonces, LiveNonces

_CHECKED_BURSTS = 8
_MAX_LOST_SHARE = 0.25
_TOO_LATE = (
    "it was recognised only when much of it had been sent on. Check that the audio is clean, and "
    "that it comes with no pause"
)
_NO_NONCE = (
    "every time near its own has been used as a nonce under this key. Send at most 1,000 bursts a "
    "second; or a recording was tagged for these times, so wait until they have passed"
)
_WEAK = (
    "a burst is so short that a harmless tag is weak, and Bob needs more SNR for the tag than for "
    "the packet. Send longer packets, or raise the tag power if your receivers allow it"
)
_NO_PAYLOAD = (
    "it came with no payload, so its tag shows only the sender. Give the tagger each burst's "
    "bytes, on its `payloads` port or in --payloads; or have it cover only the sender"
)


class Tagger:
    """Tags bursts under `key`. Call `close` after the last, to free the times that it reserved."""

    def __init__(self, key: Key, settings: OverlaySettings) -> None:
        self.settings, self.host = settings, settings.make_host()
        self._tags, self._tally = Tags(key, self.host), Tally()
        self._fingerprint = fingerprint(key)
        kind = LiveNonces if settings.time_s is None else GivenNonces
        self._nonces = kind(self._fingerprint)
        self._unchecked, self._shortest_carrier = _CHECKED_BURSTS, math.inf
        #: The bursts whose tag Bob can verify, and all the others.
        self.tagged = self.untagged = 0

    def start_at_free_time(self, sample_count: int) -> None:
        """Move `settings.time_s` to the first time from now at which no tagger has used a nonce.

        It is for a recording of `sample_count` samples, whose whole time is reserved at once.
        """
        last_ms = dataclasses.replace(self.settings, time_s=0.0).time_ms(sample_count)
        now_ms = dataclasses.replace(self.settings, time_s=None).time_ms(0)
        self._nonces = GivenNonces(self._fingerprint)
        start_ms = self._nonces.reserve_free(now_ms, last_ms + 1)
        self.settings = dataclasses.replace(self.settings, time_s=start_ms / 1000)

    def close(self) -> None:
        """Free the times that were reserved and not used. The tagger may be used again."""
        self._nonces.close()

    def can_carry(self, burst: HostBurst) -> bool:
        """Whether `burst` is long enough for a tag. Asking counts nothing and uses no nonce."""
        if burst.sample_count >= self._shortest_carrier:
            return True
        counts = []

        def draw(count: int, _power: float) -> Values:
            counts.append(count)
            return np.zeros(count)

        with np.errstate(all="ignore"):
            burst.host.tag_waveform(burst, draw)
        if max(counts, default=0) < LEAST_VALUES:
            return False
        self._shortest_carrier = burst.sample_count
        return True

    def skip(self, reason: str) -> None:
        """Count a burst that has no tag which Bob can verify, and warn with the `reason`."""
        self.untagged += 1
        self._tally.add(f"a burst went untagged: {reason}")

    def add_tag(
        self,
        samples: Frames,
        first: int,
        burst: HostBurst,
        payload: bytes | None,
        delay_s: float = 0.0,
        doubt: str | None = None,
        receiver: BurstReceiver | None = None,
    ) -> None:
        """Tag `burst` in place, in the `samples` that begin at the position `first`.

        With no `payload`, and no frame in the burst, the tag shows only the sender. A live tagger
        dates it `delay_s` from now, when the burst should go out. A `doubt` says why Bob may not
        find the burst as it is given here. It still gets its tag, but does not count as tagged. If
        a `receiver` found the burst, it takes the tag back to the rate and frequency of `samples`.
        """
        if burst.host.reads_frames:
            if burst.frame is None:
                self.skip(NO_FRAME)
                return
            payload = burst.frame if self.settings.covers == "payload" else None
        offset = burst.position - first
        inside = samples[max(offset, 0) : max(offset + burst.sample_count, 0)]
        if not np.isfinite(inside).all():
            self.skip("some of its samples are not numbers. Check the modulator")
            return
        fault: str | None = f"it is {TOO_SHORT}"

        def draw(count: int, usual_power: float) -> Values:
            nonlocal fault
            if count < LEAST_VALUES:
                return np.zeros(count)
            if (nonce := self._nonce(burst.position, delay_s)) is None:
                fault = _NO_NONCE
                return np.zeros(count)
            fault, power = None, self.settings.tag_power or usual_power
            scaled: Values = self._tags.values(count, nonce, payload) * np.sqrt(power)
            return scaled

        with np.errstate(all="ignore"):
            tag = burst.host.tag_waveform(burst, draw) * burst.level
            tag = receiver.restored(burst, tag) if receiver else tag[burst.margin : -burst.margin]
        if fault or not (np.isfinite(tag).all() and tag.any()):
            self.skip(fault or "its samples cannot carry one. Check the host and the level")
            return
        self._check(burst)
        # A start that takes little or no tag may have been sent on already.
        gone, tag = np.split(tag, [max(-offset, 0)])
        if gone.any() and np.abs(gone).sum() > _MAX_LOST_SHARE * np.abs(tag).sum():
            doubt = _TOO_LATE
        tag = tag[: len(inside)]
        inside[: len(tag)] += tag
        if payload is None and self.settings.covers == "payload":
            self.skip(_NO_PAYLOAD)
        elif doubt:
            self.skip(doubt)
        else:
            self.tagged += 1

    def _nonce(self, position: int, delay_s: float) -> int | None:
        time_ms = self.settings.time_ms(position)
        tolerance_ms = round(1000 * self.settings.tolerance_s)
        if self.settings.time_s is not None:
            return self._nonces.take(time_ms, time_ms + tolerance_ms)
        lead_ms = min(tolerance_ms // 2, MAX_LEAD_MS)
        delay_ms = min(round(1000 * delay_s), lead_ms // 2)
        return self._nonces.take(time_ms + delay_ms, time_ms + lead_ms)

    def _check(self, burst: HostBurst) -> None:
        if self.settings.tag_power is None and burst.host.is_tag_weak(burst):
            self._tally.add(_WEAK)
        if self._unchecked and (mismatch := burst.host.objection(burst)):
            self._unchecked -= 1
            self._tally.add(f"the host's options look wrong for a burst: {mismatch}")
        else:
            self._unchecked = 0
