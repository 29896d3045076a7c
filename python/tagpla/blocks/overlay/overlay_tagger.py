"""The block that goes after the user's modulator."""

import logging
import time
from collections import deque
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks

from ...keys.key_file import KeySource, load_key
from ...overlay.finding.burst_finder import MOST_BURST_SAMPLES
from ...overlay.hosts import OPTIONS
from ...overlay.settings import OverlaySettings
from ...overlay.tagging.packets import Packet
from ...overlay.tagging.sent_payloads import LOOKAHEAD, MAX_WAITING_PAYLOADS, SentPayloads
from ...overlay.tagging.tagger import Tagger
from ...overlay.tagging.tagging_stream import TaggingStream
from ...quoting import plain
from ..common.base import SAMPLE, BadMessage, Buffers, GeneralBlock, HierBlock, fill
from ..common.keywords import keywords
from ..common.messages import pdu_bytes
from .stream_end import StreamEnd

_log = logging.getLogger(__name__)

#: What the ports carry for a host whose samples are real.
AUDIO = np.dtype(np.float32)
HOST_KEYWORDS = f"host sample_rate_hz {' '.join(OPTIONS)} covers time_s offset_hz bandwidth_hz"
# GNU Radio's own size. Samples that wait in a larger buffer would outlast their nonce.
_BUFFER_SAMPLES = 8192
#: The name under which a PDU's metadata and a stream tag may hold the same value.
_IDENTITY = "packet_id"
# A block that waits looks again this often. Each look costs a call into Python, so a live one
# lets a quarter of its buffer go by, within these bounds.
_MIN_POLL_S = 0.001
_MAX_POLL_S = 0.008
# A longer time between two looks means that the whole program stalled, and the modem with it.
_STALL_S = 0.02


class _Worker(GeneralBlock):
    """It never sleeps for longer than a poll, so the flowgraph can always stop."""

    def __init__(self, tagger: Tagger, length_tag: str, end: StreamEnd) -> None:
        super().__init__([SAMPLE], [SAMPLE])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._tagger, self._end, self._length_tag = tagger, end, length_tag
        self._has_payloads = tagger.settings.covers == "payload" and not tagger.host.reads_frames
        # OFDM's options need no rate, so a program may have left the default while running faster.
        settings, default = tagger.settings, OverlaySettings
        is_rate_known = (settings.host, settings.sample_rate_hz) != (
            default.host,
            default.sample_rate_hz,
        )
        self._stream = TaggingStream(tagger, bool(length_tag), self._add_packet, is_rate_known)
        self._payloads = SentPayloads(tagger.host.cell)
        self._identities: deque[tuple[int, Hashable]] = deque(maxlen=MAX_WAITING_PAYLOADS)
        self._position, self._has_checked_name = 0, False
        self._longest_burst = self._last_burst_stop = 0
        self._looked_s, self._input_idle_s = time.monotonic(), 0.0
        self._was_busy = self._was_polling = False
        self._poll_s = _MIN_POLL_S
        if tagger.settings.time_s is None:
            quarter_s = _BUFFER_SAMPLES / 4 / tagger.settings.sample_rate_hz
            self._poll_s = min(max(quarter_s, _MIN_POLL_S), _MAX_POLL_S)
        self.add_message_input("payloads", self.on_payload)

    def on_payload(self, message: Any) -> None:
        if self._payloads.waiting >= MAX_WAITING_PAYLOADS:
            raise BadMessage(f"{MAX_WAITING_PAYLOADS} payloads were waiting for their bursts")
        if self._has_payloads:
            self._pass_time()
            self._payloads.add_payload(pdu_bytes(message), _identity_in(pmt.car(message)))

    def on_start(self) -> None:
        self._looked_s = time.monotonic()

    def on_stop(self) -> None:
        if self._position and not self._tagger.tagged + self._tagger.untagged:
            _log.warning("the overlay tagger found no burst. Check its length tag and host")
        self._tagger.close()

    def has_output_waiting(self) -> bool:
        return self._stream.held > 0

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._pass_time()
        self.handle_waiting_messages()
        stream, position = self._stream, self._position
        if len(inputs[0]):
            self._input_idle_s = 0.0
            if self._wants_samples():
                self._feed(inputs[0])
        elif self._end.has_ended(self.nitems_read(0)):
            stream.flush()
        else:
            stream.idle(self._input_idle_s)
        count = self._send(outputs[0])
        if not count and self._position == position:
            time.sleep(self._poll_s)
        self._was_polling = stream.held > 0 and not stream.ready
        self._was_busy = self._is_busy()
        return count

    def _pass_time(self) -> None:
        now_s = time.monotonic()
        passed_s, self._looked_s = now_s - self._looked_s, now_s
        if self._was_polling:
            passed_s = min(passed_s, _STALL_S)
            self._input_idle_s += passed_s
        self._payloads.pass_time(passed_s, is_idle=not self._was_busy)

    def _is_undecided(self) -> bool:
        return self._has_payloads and bool(self._stream.bursts) and not self._payloads.decided

    def _is_busy(self) -> bool:
        """Whether a burst is on its way in or out, as opposed to waiting for its payload."""
        stream = self._stream
        if self._is_undecided():
            return stream.is_in_burst and self._wants_samples()
        is_leaving = self._position - stream.held < self._last_burst_stop
        return stream.is_in_burst or is_leaving

    def _wants_samples(self) -> bool:
        stream = self._stream
        if not stream.bursts:
            return not stream.ready
        if self._is_undecided():
            return len(stream.bursts) < LOOKAHEAD and stream.held < 2 * MOST_BURST_SAMPLES
        # A source that keeps real time must not be held up while a long burst goes out.
        return stream.held < 2 * self._longest_burst

    def _feed(self, samples: Any) -> None:
        count, shift = len(samples), self._position - self.nitems_read(0)
        if self._has_payloads:
            tags = self.get_tags_in_window(0, 0, count, pmt.intern(_IDENTITY))
            self._identities += sorted(
                (tag.offset + shift, _identity_of(tag.value)) for tag in tags
            )
        self._stream.feed(samples, self._bounds(count, shift) if self._length_tag else ())
        self._position += count
        self.consume_each(count)

    def _bounds(self, count: int, shift: int) -> list[range]:
        tags = self.get_tags_in_window(0, 0, count, pmt.intern(self._length_tag))
        if not (tags or self._has_checked_name) and (
            others := self.get_tags_in_window(0, 0, count)
        ):
            names = ", ".join(sorted({plain(str(tag.key)) for tag in others}))
            _log.warning(
                "no burst has the length tag %r so far, but there is: %s", self._length_tag, names
            )
            self._has_checked_name = True
        self._has_checked_name |= bool(tags)
        starts = sorted((tag.offset + shift, _length_in(tag.value)) for tag in tags)
        return [range(start, start + length) for start, length in starts]

    def _add_packet(self, packet: Packet) -> None:
        if packet.burst:
            self._longest_burst = max(self._longest_burst, packet.length)
            self._last_burst_stop = packet.position + packet.length
        if not self._has_payloads:
            return
        identity, middle = None, packet.position + packet.length // 2
        while packet.has_payload and self._identities and self._identities[0][0] <= middle:
            identity = self._identities.popleft()[1]
        self._payloads.add_packet(packet, identity)

    def _send(self, output: Any) -> int:
        """Fill `output` as far as the bursts have payloads, and their time has come."""
        stream, count = self._stream, 0
        self._payloads.decide()
        while True:
            count += fill([output[count:]], stream.take(len(output) - count))
            if count == len(output) or not stream.bursts or self._is_undecided() or stream.wait_s:
                return count
            stream.tag_next(self._payloads.decided.popleft() if self._has_payloads else None)


def _length_in(value: Any) -> int:
    if pmt.is_uint64(value):
        return min(int(pmt.to_uint64(value)), 1 << 62)
    return min(int(pmt.to_long(value)), 1 << 62) if pmt.is_integer(value) else 0


def _identity_of(value: Any) -> bytes:
    """The same for a whole number, whichever of GNU Radio's two types holds it."""
    if pmt.is_uint64(value) or pmt.is_integer(value):
        return str(pmt.write_string(value)).encode()
    return bytes(pmt.serialize_str(value))


def _identity_in(metadata: Any) -> bytes | None:
    if pmt.is_null(metadata) or not pmt.is_dict(metadata):
        return None
    value = pmt.dict_ref(metadata, pmt.intern(_IDENTITY), pmt.PMT_NIL)
    return None if pmt.is_null(value) else _identity_of(value)


class overlay_tagger(HierBlock):
    """Tags each burst. Samples and stream tags keep their places.

    With a `length_tag`, bursts are a tagged stream's packets; otherwise silence parts them. To
    authenticate payloads, give each burst's bytes on `payloads`, in order. A `packet_id` in a PDU's
    metadata and in a stream tag on its burst pairs the two for certain. With no `time_s`, bursts
    leave no faster than `sample_rate_hz` allows, so that their nonces do not age in a queue.

    With a `framing` it reads each payload from the signal, and needs no PDUs. For the host `afsk`
    its ports carry floats. That host and `lora` find their own bursts, with no `length_tag`.
    """

    @keywords(OverlaySettings, f"{HOST_KEYWORDS} tag_power")
    def __init__(self, key: KeySource, *, settings: OverlaySettings, length_tag: str = "") -> None:
        tagger, end = Tagger(load_key(key), settings), StreamEnd()
        worker = _Worker(tagger, length_tag, end)
        if tagger.host.is_audio:
            super().__init__([AUDIO], [AUDIO])
            source = blocks.float_to_complex()
            self.connect(self, source, worker, blocks.complex_to_real(), self)
            self.connect(source, end)
        else:
            super().__init__([SAMPLE], [SAMPLE])
            self.connect(self, worker, self)
            self.connect(self, end)
        self.export_input("payloads", worker)
        self._tagger, self._worker = tagger, worker

    def set_tag_power(self, tag_power: float | None) -> None:
        """Change the tag's power, relative to the signal's. `None` follows each burst's length."""
        self._tagger.settings = replace(self._tagger.settings, tag_power=tag_power)

    def counts(self) -> dict[str, int]:
        """How many bursts have been `tagged` so that Bob can verify them, and how many not."""
        return {"tagged": self._tagger.tagged, "untagged": self._tagger.untagged}
