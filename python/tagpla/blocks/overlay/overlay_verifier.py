"""The block that goes beside the user's receiver."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pmt
from gnuradio import blocks, gr

from ...keys.ring import KeyRing, RingSource
from ...keys.state import StateSource
from ...overlay.hosts.host import HostBurst
from ...overlay.reception import BurstReceiver
from ...overlay.settings import OverlaySettings
from ...overlay.verifier import OverlayVerifier
from ...tally import Tally
from ...verdicts.verdict import ACCEPTED, Verdict
from ..common.base import SAMPLE, Buffers, GeneralBlock, HierBlock
from ..common.keywords import keywords
from ..common.messages import pdu_bytes, to_dictionary
from ..runtime.scheduler import widen_input_buffer
from .overlay_tagger import HOST_KEYWORDS
from .stream_end import StreamEnd

#: A burst waits this long for the user's receiver to give its payload.
_PATIENCE_S = 1.0
_MOST_WAITING = 4096
_SEVERAL = 10


class _Worker(GeneralBlock):
    """Its output stays empty. A sink would be stopped before the last payloads had come."""

    def __init__(self, verifier: OverlayVerifier, end: StreamEnd) -> None:
        super().__init__([SAMPLE], [SAMPLE])
        widen_input_buffer(self)
        self._verifier, self._finder, self._end = verifier, BurstReceiver(verifier.settings), end
        self._arrivals: deque[float] = deque(maxlen=_MOST_WAITING)
        self._has_accepted, self._tally = False, Tally()
        self.subscribers: list[Callable[[Verdict], None]] = []
        self._ports = [self.add_message_output(name) for name in ("verdicts", "payloads")]
        self.add_message_input("decoded", self.on_decoded)

    def on_start(self) -> None:
        self._verifier.files.open()

    def on_stop(self) -> None:
        self._verifier.files.close()

    def on_decoded(self, message: Any) -> None:
        if self._verifier.settings.covers == "payload":
            self._verifier.payloads.add(pdu_bytes(message), message)

    def has_output_waiting(self) -> bool:
        return self._finder.is_in_burst or self._verifier.is_waiting

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        bursts: list[HostBurst] = []
        if len(inputs[0]):
            bursts = self._finder.feed(inputs[0])
            self.consume_each(len(inputs[0]))
        elif self._end.is_over(self.nitems_read(0)):
            bursts = self._finder.flush()
            time.sleep(0.001)
        self._verifier.add_bursts(bursts)
        self.handle_waiting_messages()
        now = time.monotonic()
        self._arrivals += [now] * len(bursts)
        while self._arrivals and self._arrivals[0] < now - _PATIENCE_S:
            self._arrivals.popleft()
        if self._verifier.is_waiting:
            self._publish(self._verifier.verdicts(patience=len(self._arrivals)))
        return 0

    def _publish(self, verdicts: list[tuple[Verdict, Any]]) -> None:
        is_heard = any(map(self.has_listeners, self._ports))
        for verdict, pdu in verdicts:
            self._has_accepted |= verdict.verdict == ACCEPTED
            if not self._has_accepted:
                self._tally.add(
                    f"the overlay has accepted nothing yet: {verdict.reason}. `tagpla overlay "
                    "verify` on a recording finds the cause",
                    least=_SEVERAL,
                )
            for callback in self.subscribers:
                callback(verdict)
            if is_heard:
                fields = to_dictionary(verdict.fields())
                self.message_port_pub(self._ports[0], fields)
                if pdu is not None:
                    # The verdict's fields win over any of the same name from the air.
                    own = pmt.car(pdu)
                    metadata = pmt.dict_update(own, fields) if pmt.is_dict(own) else fields
                    self.message_port_pub(self._ports[1], pmt.cons(metadata, pmt.cdr(pdu)))


class overlay_verifier(HierBlock):
    """Gives a verdict on each burst in a radio's samples.

    Of the PDUs that the user's receiver gives on `decoded`, only authentic, fresh ones leave on
    `payloads`. With `covers="sender"` it needs no PDUs, and decodes nothing.
    """

    @keywords(OverlaySettings, f"{HOST_KEYWORDS} false_accept tolerance_s patience_s")
    def __init__(
        self, key: RingSource, *, settings: OverlaySettings, state: StateSource = None
    ) -> None:
        end = StreamEnd()
        verifier = OverlayVerifier(KeyRing.of(key), settings, state)
        worker = _Worker(verifier, end)
        super().__init__([SAMPLE], [])
        self.connect(self, worker, blocks.null_sink(gr.sizeof_gr_complex))
        self.connect(self, end)
        self.export_input("decoded", worker)
        for port in "verdicts", "payloads":
            self.export_output(port, worker)
        self._worker, self._verifier = worker, verifier

    def set_false_accept(self, false_accept: float) -> None:
        """Change the false-accept probability of each later burst."""
        self._verifier.settings = replace(self._verifier.settings, false_accept=false_accept)

    def subscribe(self, callback: Callable[[Verdict], None]) -> None:
        """Call `callback` with each verdict, in this block's thread."""
        self._worker.subscribers.append(callback)
