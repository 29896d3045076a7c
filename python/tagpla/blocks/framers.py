"""Alice's first block for each scheme: payloads in; nonces and coded frames out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.keyfile import KeySource
from ..errors import InputError
from ..link import records
from ..link.exchange import answer
from ..link.framing import Framing
from ..link.freshness import Counters
from ..link.header import Kind
from ..link.outbox import Outbox
from ..link.state import StateSource
from ..params import Settings
from .base import WORK_DONE, Buffers, Port, SyncBlock, fill, frame_port
from .keyed import NONCE
from .link_ports import HEARD, OUTGOING, make_framing
from .messages import pdu_bytes


class _Framer(SyncBlock):
    def __init__(self, framing: Framing, inputs: Sequence[Port], outputs: Sequence[Port]) -> None:
        super().__init__(inputs, outputs)
        self._framing = framing
        self._outbox = Outbox(framing.link.schedule, self.wake)
        self.add_message_input("payloads", self.on_payload)
        self.make_wakeable()

    def on_payload(self, message: Any) -> None:
        self._outbox.put(pdu_bytes(message), first=True, last=True, wait=False)

    def send(self, payload: bytes, *, first: bool = True, last: bool = True) -> bool:
        """Queue a payload from Python, waiting while the queue is full. False after `finish`.

        `first` and `last` mark the ends of data that spans several frames.
        """
        return self._outbox.put(bytes(payload), first, last, wait=True)

    def finish(self, *, wait: bool = False) -> None:
        """End the stream once everything queued is done; with `wait`, return only then."""
        self._outbox.close()
        self.wake()
        if wait:
            self._outbox.wait_until_finished()

    def payloads_done(self) -> int:
        """How many payloads have been framed for SCA, or acknowledged for TBCR."""
        return self._outbox.done


class sca_framer(_Framer):
    """Gives each payload a counter and codes it. Outputs: SCA's message, the nonce, the record."""

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        covers: str = "payload",
        schedule: int = 1,
        state: StateSource = None,
    ) -> None:
        framing = make_framing(key, "sca", Settings(profile, length), covers, schedule)
        super().__init__(framing, [], [frame_port(framing.link.settings.length), NONCE, OUTGOING])
        self._counters = Counters(framing.secrets.fingerprint, state)

    def on_start(self) -> None:
        self._counters.file.open()

    def on_stop(self) -> None:
        self._counters.file.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        packets = self._outbox.peek(len(outputs[0]))
        if not packets:
            return WORK_DONE if self._outbox.is_finished else 0
        headers = [
            self._framing.header(Kind.SCA, counter, *packet)
            for counter, packet in zip(self._counters.take(len(packets)), packets, strict=True)
        ]
        frames = self._framing.encode_all(headers, [packet.payload for packet in packets])
        self._outbox.drop(len(packets))
        return fill(
            outputs,
            np.array([frame.message for frame in frames]),
            np.array([frame.nonce for frame in frames]),
            records.as_items(records.outgoing_records(frames)),
        )


class tbcr_framer(_Framer):
    """Puts a payload with the response to each challenge. Outputs: the nonce, the record."""

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        covers: str = "payload",
        schedule: int = 1,
    ) -> None:
        framing = make_framing(key, "tbcr", Settings(profile, length), covers, schedule)
        super().__init__(framing, [HEARD], [NONCE, OUTGOING])

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        heard = records.from_items(inputs[0][:1], records.HEARD)
        ((challenge, receipt),) = records.contents_of(heard)
        if challenge is None or challenge.kind != Kind.CHALLENGE:
            raise InputError("the TBCR framer needs a burst receiver that listens for challenges")
        snr_db = heard["mean_snr_db"][0]
        frame = answer(self._framing, self._outbox, challenge, receipt or b"", snr_db)
        if frame is None:
            return WORK_DONE
        return fill(outputs, frame.nonce[None], records.as_items(records.outgoing_records([frame])))
