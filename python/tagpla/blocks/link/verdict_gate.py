"""Bob's last block, which gives verdicts and lets payloads through."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from ...keys.ring import KeyRing, RingSource, load_keys
from ...keys.state import StateSource
from ...link.frame.settings import PAPER_WARNING, LinkSettings
from ...link.protocol import frame_info
from ...link.protocol.freshness import OpenChallenge, replay_windows
from ...link.protocol.senders import Senders
from ...link.protocol.verifier import Verifier
from ...verdicts.reasons import Drought, Suspicion
from ...verdicts.state_files import BobsFiles
from ...verdicts.verdict import TIMEOUT, Verdict
from ..common.base import Buffers, SyncBlock
from ..common.keywords import keywords
from ..common.messages import field_in, to_dictionary, to_pdu

_log = logging.getLogger(__name__)

#: What each port of PDUs takes from a verdict.
_DATA_FIELDS = {"payloads": "payload", "unverified": "unverified_payload"}


class verdict_gate(SyncBlock):
    """Inputs: the detector's decision and statistic, and the burst receiver's record.

    It adds the test of freshness: a replay window for SCA, and for TBCR the nonce that the
    challenger announces on `challenges`. Give it the detector's settings: both must pass a frame.
    """

    @keywords(
        LinkSettings,
        "scheme profile length tag_power false_accept covers schedule relay_limit_db frame_version",
    )
    def __init__(
        self, key: RingSource, *, settings: LinkSettings, state: StateSource = None
    ) -> None:
        keys = load_keys(key)
        senders = Senders(keys, settings)
        super().__init__([np.dtype(np.uint8), np.dtype(np.float32), frame_info.HEARD_PORT], [])
        in_service = (member.fingerprint for member in senders.ring.members() if member.key)
        is_sca = settings.scheme == "sca"
        self._files = BobsFiles(in_service, state, is_sca, is_shared=isinstance(keys, KeyRing))
        self._senders = senders
        self._challenged: dict[str, Any] = {}
        self._challenge = OpenChallenge()
        self._windows = replay_windows(self._files, settings)
        freshness = self._windows if is_sca else self._challenge
        self._verifier, self._suspicion = Verifier(senders, self._files, freshness), Suspicion()
        self._drought = Drought()
        #: Whether the subscribers keep a verdict's data. TBCR acknowledges no other.
        self.is_kept: Callable[[Verdict], bool] = lambda verdict: True
        #: Called once the subscribers have had a batch, such as to flush what they have printed.
        self.after_batch: Callable[[], None] | None = None
        self._subscribers: list[Callable[[Verdict], None]] = []
        self._ports = {name: self.add_message_output(name) for name in ("verdicts", *_DATA_FIELDS)}
        self.add_message_input("challenges", self.on_challenge)
        if settings.is_paper:
            _log.warning(PAPER_WARNING)

    def subscribe(self, callback: Callable[[Verdict], None]) -> None:
        """Call `callback` with each verdict, in this block's thread."""
        self._subscribers.append(callback)

    def set_false_accept(self, false_accept: float | None) -> None:
        self._senders.change(false_accept=false_accept)

    def set_tag_power(self, tag_power: float) -> None:
        """Follow a change in the tag's share of Alice's power."""
        self._senders.change(tag_power=tag_power)

    def set_relay_limit_db(self, relay_limit_db: float | None) -> None:
        """Change the highest relay score that is accepted. `None` sets no limit."""
        self._senders.change(relay_limit_db=relay_limit_db)

    def on_start(self) -> None:
        self._files.open()
        self._windows.reservations.start()

    def on_stop(self) -> None:
        self.handle_waiting_messages()
        with contextlib.closing(self._files):
            self._windows.reservations.stop()

    def on_challenge(self, message: Any) -> None:
        key_id = field_in(message, "key_id", int, is_needed=True)
        deadline_s = field_in(message, "deadline_s", float, is_needed=True)
        unanswered = self._challenge.replace(field_in(message, "nonce", int), key_id, deadline_s)
        if unanswered is not None:
            self._publish([Verdict(TIMEOUT, counter=unanswered, **self._challenged)])
        member = self._senders.ring.find(key_id)
        self._challenged = {}
        if member:
            self._challenged = {"sender": member.name, "fingerprint": member.fingerprint.hex()}

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        heard = frame_info.from_items(inputs[2], frame_info.HEARD)
        self._publish(self._verifier.verify(inputs[0] == 1, inputs[1], heard))
        return len(heard)

    def _publish(self, verdicts: list[Verdict]) -> None:
        # Subscribers first: TBCR's receipt must not leave before the payload is in their hands.
        for verdict in verdicts:
            if verdict.reason or verdict.mac_passed is False:
                self._suspicion.add(verdict)
            for callback in self._subscribers:
                callback(verdict)
            # A subscriber is given each reason, and can tell the user in its own way.
            if not self._subscribers:
                self._drought.add(verdict)
        if self.after_batch:
            self.after_batch()
        if not any(map(self.has_listeners, self._ports.values())):
            return
        dictionaries = [to_dictionary(self._fields(verdict)) for verdict in verdicts]
        for name, field in _DATA_FIELDS.items():
            if self.has_listeners(self._ports[name]):
                pairs = zip(dictionaries, (getattr(v, field) for v in verdicts), strict=True)
                self.publish(self._ports[name], [to_pdu(*p) for p in pairs if p[1] is not None])
        self.publish(self._ports["verdicts"], dictionaries)

    def _fields(self, verdict: Verdict) -> dict[str, Any]:
        fields = verdict.fields()
        if verdict.receipt and self.is_kept(verdict):
            fields["receipt"] = int.from_bytes(verdict.receipt, "big")
        return fields
