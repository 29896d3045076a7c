"""Alice's first block for each scheme: payloads in; nonces and coded frames out."""

from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from ...errors import InputError
from ...keys.key_file import KeySource, load_key
from ...keys.state import StateSource
from ...link.frame.framing import Framing
from ...link.frame.header import Kind
from ...link.frame.settings import LinkSettings
from ...link.protocol import frame_info
from ...link.protocol.arq import Responder
from ...link.protocol.transmit_queue import MOST_QUEUED_BYTES, TransmitQueue
from ...verdicts.counters import Counters
from ..common.base import (
    WORK_DONE,
    BadMessage,
    Buffers,
    Port,
    SyncBlock,
    fill,
    frame_port,
    widen_buffers,
)
from ..common.keyed import NONCE
from ..common.keywords import keywords
from ..common.messages import pdu_bytes

# Frames that wait in a buffer are lost when a flowgraph is unlocked.
_UNCONFIRMED_FRAMES = 16


def _as_bytes(data: Any) -> bytes:
    """`bytes()` alone would turn 5 into five zeros, and wide numbers into their raw memory."""
    try:
        view = memoryview(data)
    except TypeError:
        if isinstance(data, Iterable) and not isinstance(data, str | Set | Mapping):
            return bytes(data)
        kind = type(data).__name__
    else:
        if view.format.lstrip("@=<>|") in ("B", "b", "c") and view.ndim:
            return view.tobytes()
        kind = f"{type(data).__name__} of {getattr(data, 'dtype', view.format)}"
    raise TypeError(f"send() takes bytes, not {kind}. Encode it first.")


class _Framer(SyncBlock):
    def __init__(self, framing: Framing, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        super().__init__(inputs, outputs)
        self._framing = framing
        self._queue = TransmitQueue(framing.link, self.wake)
        self._payloads = self.add_message_input("payloads", self.on_payload)
        self.make_wakeable()

    def on_payload(self, message: Any) -> None:
        if self._queue.is_full:
            self._shed_load()
            return
        payload = pdu_bytes(message)
        if len(payload) > self._queue.largest:
            self._queue.skip(1)
            raise BadMessage(f"it had more than {self._queue.largest} bytes")
        if not self._queue.put(payload, first=True, last=True, wait=False):
            raise BadMessage("it came after finish()")

    def _shed_load(self) -> None:
        """GNU Radio's own queue has no limit, so those behind this message go too, unread."""
        behind = self.nmsgs(self._payloads)
        for _ in range(behind):
            self.delete_head_nowait(self._payloads)
        self._queue.skip(1 + behind)
        reason = f"{MOST_QUEUED_BYTES >> 20} MiB are waiting to be sent. Send less, or use send()"
        self.drop_messages(reason, 1 + behind)

    def send(self, payload: bytes, *, first: bool = True, last: bool = True) -> bool:
        """Queue a payload from Python, waiting while the queue is full. False after `finish`.

        `first` and `last` mark the ends of data that spans several frames.
        """
        return self._queue.put(_as_bytes(payload), bool(first), bool(last), wait=True)

    def finish(self, *, wait: bool = False) -> None:
        """End the stream once everything queued is done; with `wait`, return only then."""
        self._queue.close()
        if wait:
            self._queue.wait_until_finished()

    def payloads_done(self) -> int:
        """How many payloads have been framed for SCA, or acknowledged for TBCR."""
        return self._queue.done


class sca_framer(_Framer):
    """Gives each payload a counter and codes it. Outputs: SCA's message, the nonce, the record."""

    @keywords(LinkSettings, "profile length covers schedule frame_version", scheme="sca")
    def __init__(
        self, key: KeySource, *, settings: LinkSettings, state: StateSource = None
    ) -> None:
        framing = Framing(load_key(key), settings)
        super().__init__(
            framing, [], [frame_port(settings.length), NONCE, frame_info.OUTGOING_PORT]
        )
        self._counters = Counters(framing.subkeys.fingerprint, state)
        self._is_confirmed = False
        self.set_min_output_buffer(2, _UNCONFIRMED_FRAMES)

    def keep_until_confirmed(self) -> Callable[[int], None]:
        """Run far ahead of the builder, but keep each frame until it makes the returned call."""
        self._is_confirmed = True
        widen_buffers(self, 3)
        return self._queue.release

    def on_start(self) -> None:
        self._queue.rewind()
        self._counters.file.open()

    def on_stop(self) -> None:
        self._counters.file.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        packets = self._queue.peek(len(outputs[0]))
        if not packets:
            return WORK_DONE if self._queue.is_finished else 0
        headers = [
            self._framing.header(Kind.SCA, counter, *packet)
            for counter, packet in zip(self._counters.take(len(packets)), packets, strict=True)
        ]
        frames = self._framing.encode_all(headers, [packet.payload for packet in packets])
        self._queue.take(len(packets))
        if not self._is_confirmed:
            self._queue.release()
        return fill(
            outputs,
            np.array([frame.message for frame in frames]),
            np.array([frame.nonce for frame in frames]),
            frame_info.as_items(frame_info.outgoing_records(frames)),
        )


class tbcr_framer(_Framer):
    """Puts a payload with the response to each challenge. Outputs: the nonce, the record."""

    @keywords(LinkSettings, "profile length covers schedule frame_version", scheme="tbcr")
    def __init__(self, key: KeySource, *, settings: LinkSettings) -> None:
        framing = Framing(load_key(key), settings)
        super().__init__(framing, [frame_info.HEARD_PORT], [NONCE, frame_info.OUTGOING_PORT])
        self.responder = Responder(framing, self._queue)
        #: Told the SNR and the carrier offset of each challenge.
        self.note_challenge: Callable[[float, float], None] = lambda snr_db, cfo_hz: None

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        heard = frame_info.from_items(inputs[0][:1], frame_info.HEARD)
        ((challenge, receipt, _),) = frame_info.contents_of(heard)
        if challenge is None or challenge.kind != Kind.CHALLENGE:
            raise InputError("the TBCR framer needs a burst receiver that listens for challenges")
        self.note_challenge(float(heard["snr_db"][0]), float(heard["cfo_hz"][0]))
        snr_db = heard["mean_snr_db"][0]
        frame = self.responder.answer(challenge, receipt or b"", snr_db)
        if frame is None:
            return WORK_DONE
        return fill(
            outputs, frame.nonce[None], frame_info.as_items(frame_info.outgoing_records([frame]))
        )
