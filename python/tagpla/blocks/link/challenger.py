"""Bob's transmitting side of TBCR."""

import time
from functools import partial
from typing import Any

from ... import limits
from ...keys.ring import RingSource
from ...link.frame.header import SEQUENCE_MODULUS, VERSIONS
from ...link.frame.settings import LinkSettings
from ...link.frame.subkeys import RECEIPT_BYTES
from ...link.protocol import frame_info
from ...link.protocol.arq import Challenger, Receipt
from ...link.protocol.senders import Senders
from ...verdicts.verdict import ACCEPTED, UNTAGGED
from ..common.base import WORK_DONE, BadMessage, Buffers, SyncBlock, fill, frame_port
from ..common.keywords import keywords
from ..common.messages import field_in, to_dictionary, verdict_in

_LOOK_AT_THE_CLOCK_MS = 10


class tbcr_challenger(SyncBlock):
    """Gives a fresh challenge and its record whenever one is due.

    It tells the verdict gate each nonce on `challenges`, and hears the outcome on `verdicts`.
    With a number of `challenges`, its stream then ends.
    """

    @keywords(LinkSettings, "profile length covers schedule frame_version", scheme="tbcr")
    def __init__(
        self,
        key: RingSource,
        *,
        settings: LinkSettings,
        time_limit_s: float = 0.5,
        challenges: int | None = None,
    ) -> None:
        senders = Senders(key, settings)
        time_limit_s = limits.TIME_LIMIT_S.check("time_limit_s", time_limit_s)
        challenges = limits.CHALLENGES.check_or_none("challenges", challenges)
        super().__init__([], [frame_port(settings.length), frame_info.OUTGOING_PORT])
        self._challenger = Challenger(senders, time_limit_s, challenges)
        self._announcements = self.add_message_output("challenges")
        self.add_message_input("verdicts", self.on_verdict)
        self.set_blkd_input_timer_value(_LOOK_AT_THE_CLOCK_MS)

    def finish(self) -> None:
        """Send no new challenge: only the last receipt, and then end the stream."""
        self._challenger.finish()

    def set_time_limit_s(self, time_limit_s: float) -> None:
        """Change how long each later challenge stays open, in seconds."""
        self._challenger.time_limit_s = limits.TIME_LIMIT_S.check("time_limit_s", time_limit_s)

    def on_verdict(self, message: Any) -> None:
        if verdict_in(message) not in (ACCEPTED, UNTAGGED):
            return
        needed = partial(field_in, message, is_needed=True)
        receipt = field_in(message, "receipt", int)
        if receipt is not None:
            sequence, version = needed("sequence", int), needed("frame_version", int)
            if receipt < 0 or not 0 <= sequence < SEQUENCE_MODULUS or version not in VERSIONS:
                raise BadMessage("its receipt was not the verdict gate's")
            receipt = Receipt(sequence, receipt.to_bytes(RECEIPT_BYTES, "big"), version)
        self._challenger.answered(needed("fingerprint", str), needed("counter", int), receipt)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        challenger = self._challenger
        if time.monotonic() < challenger.due_s:
            return 0
        if challenger.is_finished:
            return WORK_DONE
        burst = challenger.next_burst()
        announcement = {
            "nonce": challenger.nonce,
            "key_id": challenger.key_id,
            "deadline_s": challenger.due_s,
        }
        self.message_port_pub(self._announcements, to_dictionary(announcement))
        if burst is None:
            return WORK_DONE if challenger.is_finished else 0
        challenge, frame = burst
        return fill(outputs, challenge, frame_info.as_items(frame_info.outgoing_records([frame])))
