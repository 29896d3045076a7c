"""Bob's last block, which gives verdicts and lets payloads through."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pmt

from ..checks import check_number
from ..core.ring import RingSource
from ..link import records
from ..link.freshness import OpenChallenge, ReplayWindows
from ..link.judge import Judge
from ..link.settings import PAPER_WARNING
from ..link.state import StateSource
from ..params import Settings
from ..verdicts import TIMEOUT, Verdict
from .base import Buffers, SyncBlock
from .link_ports import HEARD, make_senders
from .messages import to_dictionary, to_pdu

_log = logging.getLogger(__name__)

#: What each port of PDUs takes from a verdict.
_DATA_FIELDS = {"payloads": "payload", "unverified": "unverified_payload"}


class verdict_gate(SyncBlock):
    """Inputs: the detector's decision and statistic, and the burst receiver's record.

    It adds the test of freshness: a replay window for SCA, and for TBCR the nonce that the
    challenger announces on `challenges`. Give it the detector's settings: both must pass a frame.
    """

    def __init__(
        self,
        key: RingSource,
        *,
        scheme: str = "sca",
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        false_accept: float | None = None,
        covers: str = "payload",
        schedule: int = 1,
        relay_limit_db: float | None = None,
        state: StateSource = None,
    ) -> None:
        if relay_limit_db is not None:
            check_number("relay_limit_db", relay_limit_db, 0, 60, "dB")
        settings = Settings(profile, length, tag_power, false_accept)
        senders = make_senders(key, scheme, settings, covers, schedule)
        super().__init__([np.dtype(np.uint8), np.dtype(np.float32), HEARD], [])
        in_service = (member.fingerprint for member in senders.ring.members() if member.key)
        self._window = ReplayWindows(in_service, state, profile) if scheme == "sca" else None
        self._settings, self._ring = settings, senders.ring
        self._challenged: dict[str, Any] = {}
        self._challenge = OpenChallenge()
        self._judge = Judge(senders, self._window or self._challenge, relay_limit_db)
        self._subscribers: list[Callable[[Verdict], None]] = []
        self._ports = {name: self.add_message_output(name) for name in ("verdicts", *_DATA_FIELDS)}
        self.add_message_input("challenges", self.on_challenge)
        if senders.link.is_paper:
            _log.warning(PAPER_WARNING)

    def subscribe(self, callback: Callable[[Verdict], None]) -> None:
        """Call `callback` with each verdict, in this block's thread."""
        self._subscribers.append(callback)

    def set_false_accept(self, false_accept: float | None) -> None:
        self._judge.target = replace(self._settings, false_accept=false_accept).target

    def on_start(self) -> None:
        if self._window:
            self._window.open()

    def on_stop(self) -> None:
        self.handle_waiting_messages()
        if self._window:
            self._window.close()

    def on_challenge(self, message: Any) -> None:
        fields = pmt.to_python(message)
        unanswered = self._challenge.replace(
            fields.get("nonce"), fields["key_id"], fields["deadline_s"]
        )
        if unanswered is not None:
            self._publish([Verdict(TIMEOUT, counter=unanswered, **self._challenged)])
        member = self._ring.find(fields["key_id"])
        self._challenged = {}
        if member:
            self._challenged = {"sender": member.name, "fingerprint": member.fingerprint.hex()}

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        heard = records.from_items(inputs[2], records.HEARD)
        self._publish(self._judge.judge(inputs[0] == 1, inputs[1], heard))
        return len(heard)

    def _publish(self, verdicts: list[Verdict]) -> None:
        # Subscribers first: TBCR's receipt must not leave before the payload is in their hands.
        for verdict in verdicts:
            for callback in self._subscribers:
                callback(verdict)
        if not any(map(self.has_listeners, self._ports.values())):
            return
        dictionaries = [to_dictionary(verdict.fields()) for verdict in verdicts]
        for name, field in _DATA_FIELDS.items():
            if self.has_listeners(self._ports[name]):
                pairs = zip(dictionaries, (getattr(v, field) for v in verdicts), strict=True)
                self.publish(self._ports[name], [to_pdu(*p) for p in pairs if p[1] is not None])
        self.publish(self._ports["verdicts"], dictionaries)
