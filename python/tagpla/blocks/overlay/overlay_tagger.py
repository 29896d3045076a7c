"""The block that goes after the user's modulator."""

import logging
import time
from collections import deque
from dataclasses import replace
from typing import Any

import pmt

from ...errors import InputError
from ...keys.key_file import KeySource, load_key
from ...overlay.hosts import OPTIONS
from ...overlay.settings import OverlaySettings
from ...overlay.tagger import Tagger
from ...overlay.tagging_stream import TaggingStream
from ...quoting import plain
from ..common.base import SAMPLE, BadMessage, Buffers, GeneralBlock, HierBlock, fill
from ..common.keywords import keywords
from ..common.messages import pdu_bytes
from .stream_end import StreamEnd

_log = logging.getLogger(__name__)

HOST_KEYWORDS = f"host sample_rate_hz {' '.join(OPTIONS)} covers time_s offset_hz bandwidth_hz"
# GNU Radio's own size. Samples that wait in a larger buffer would outlast their nonce.
_BUFFER_SAMPLES = 8192
_MOST_WAITING_PAYLOADS, _PATIENCE_S = 65_536, 3.0


class _Worker(GeneralBlock):
    def __init__(self, tagger: Tagger, length_tag: str, end: StreamEnd) -> None:
        super().__init__([SAMPLE], [SAMPLE])
        self.set_min_output_buffer(0, _BUFFER_SAMPLES)
        self._tagger, self._end, self._length_tag = tagger, end, length_tag
        self._stream = TaggingStream(tagger, has_bounds=bool(length_tag))
        self._payloads: deque[bytes] = deque()
        self._position, self._has_checked_name = 0, False
        self._waiting_since: float | None = None
        self.add_message_input("payloads", self.on_payload)

    def on_payload(self, message: Any) -> None:
        if len(self._payloads) >= _MOST_WAITING_PAYLOADS:
            raise BadMessage(f"{_MOST_WAITING_PAYLOADS} payloads were waiting for their bursts")
        if self._tagger.settings.covers == "payload":
            self._payloads.append(pdu_bytes(message))

    def on_stop(self) -> None:
        if self._position and not self._tagger.tagged + self._tagger.untagged:
            _log.warning("the overlay tagger found no burst. Check its length tag and host")
        self._tagger.wait_for_clock()

    def has_output_waiting(self) -> bool:
        return self._stream.held > 0

    def _bounds(self, count: int) -> list[range]:
        tags = self.get_tags_in_window(0, 0, count, pmt.intern(self._length_tag))
        shift = self._position - self.nitems_read(0)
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

    def _tag_bursts(self) -> None:
        while self._stream.bursts and (self._payloads or self._tagger.settings.covers == "sender"):
            self._stream.tag_next(self._payloads.popleft() if self._payloads else None)
            self._waiting_since = None
        if self._stream.bursts:
            self._waiting_since = self._waiting_since or time.monotonic()
            # Going on would bind every later tag to the wrong payload.
            if time.monotonic() > self._waiting_since + _PATIENCE_S:
                raise InputError(
                    "a burst came with no payload. Send each packet to the tagger's `payloads` "
                    "port as a PDU, or set `covers` to sender."
                )

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        stream, count = self._stream, len(inputs[0])
        if count and not (stream.ready or stream.bursts):
            stream.feed(inputs[0], self._bounds(count) if self._length_tag else ())
            self._position += count
            self.consume_each(count)
        elif not stream.ready and self._end.is_over(self.nitems_read(0)):
            stream.flush()
        self._tag_bursts()
        return fill(outputs, stream.take(len(outputs[0])))


def _length_in(value: Any) -> int:
    if pmt.is_uint64(value):
        return min(int(pmt.to_uint64(value)), 1 << 62)
    return int(pmt.to_long(value)) if pmt.is_integer(value) else 0


class overlay_tagger(HierBlock):
    """Tags each burst. Samples and stream tags keep their places.

    With a `length_tag`, bursts are a tagged stream's packets; otherwise silence parts them. To
    authenticate payloads, give each burst's bytes on `payloads`, in order.
    """

    @keywords(OverlaySettings, f"{HOST_KEYWORDS} tag_power")
    def __init__(self, key: KeySource, *, settings: OverlaySettings, length_tag: str = "") -> None:
        tagger, end = Tagger(load_key(key), settings), StreamEnd()
        worker = _Worker(tagger, length_tag, end)
        super().__init__([SAMPLE], [SAMPLE])
        self.connect(self, worker, self)
        self.connect(self, end)
        self.export_input("payloads", worker)
        self._tagger = tagger

    def set_tag_power(self, tag_power: float | None) -> None:
        """Change the tag's power, relative to the signal's. `None` follows each burst's length."""
        self._tagger.settings = replace(self._tagger.settings, tag_power=tag_power)

    def counts(self) -> dict[str, int]:
        """How many bursts have been `tagged`, and how many went `untagged`."""
        return {"tagged": self._tagger.tagged, "untagged": self._tagger.untagged}
