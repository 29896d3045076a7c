"""Bob's transmitting side of TBCR."""

import time
from typing import Any

import pmt

from ..checks import check_number, check_whole
from ..core.ring import RingSource
from ..link import records
from ..link.exchange import Challenger
from ..params import Settings
from ..verdicts import ACCEPTED, UNTAGGED
from .base import WORK_DONE, Buffers, SyncBlock, fill, frame_port
from .link_ports import OUTGOING, make_senders
from .messages import to_dictionary

_LOOK_AT_THE_CLOCK_MS = 10


class tbcr_challenger(SyncBlock):
    """Gives a fresh challenge and its record whenever one is due.

    It tells the verdict gate each nonce on `challenges`, and hears the outcome on `verdicts`.
    With a number of `challenges`, its stream then ends.
    """

    def __init__(
        self,
        key: RingSource,
        *,
        profile: str = "hardened",
        length: int = 64,
        covers: str = "payload",
        schedule: int = 1,
        time_limit_s: float = 0.5,
        challenges: int | None = None,
    ) -> None:
        senders = make_senders(key, "tbcr", Settings(profile, length), covers, schedule)
        time_limit_s = check_number("time_limit_s", time_limit_s, 0.001, 3600, "seconds")
        if challenges is not None:
            challenges = check_whole("challenges", challenges, 1, 10**12)
        super().__init__([], [frame_port(senders.link.settings.length), OUTGOING])
        self._challenger = Challenger(senders, time_limit_s, challenges)
        self._announcements = self.add_message_output("challenges")
        self.add_message_input("verdicts", self.on_verdict)
        self.set_blkd_input_timer_value(_LOOK_AT_THE_CLOCK_MS)

    def finish(self) -> None:
        """Send no new challenge: only the last receipt, and then end the stream."""
        self._challenger.finish()

    def on_verdict(self, message: Any) -> None:
        fields = pmt.to_python(message)
        if fields["verdict"] in (ACCEPTED, UNTAGGED):
            self._challenger.answered(
                fields["fingerprint"], fields["counter"], fields.get("sequence")
            )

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
        return fill(outputs, challenge, records.as_items(records.outgoing_records([frame])))
