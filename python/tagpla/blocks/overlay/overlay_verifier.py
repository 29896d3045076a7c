"""The block that goes beside the user's receiver."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any

import pmt
from gnuradio import blocks, gr

from ...arrays import Frames
from ...keys.ring import KeyRing, RingSource
from ...keys.state import StateSource
from ...overlay.diagnosis.causes import Diagnosis, in_keywords
from ...overlay.finding.reception import make_finder
from ...overlay.hosts.host import HostBurst
from ...overlay.settings import OverlaySettings
from ...overlay.verifying.verifier import OverlayVerifier
from ...tally import Tally
from ...verdicts.verdict import ACCEPTED, Verdict
from ..common.base import SAMPLE, BadMessage, Buffers, GeneralBlock, HierBlock
from ..common.keywords import keywords
from ..common.messages import pdu_bytes, to_dictionary, to_pdu
from ..runtime.scheduler import widen_input_buffer
from .overlay_tagger import AUDIO, HOST_KEYWORDS
from .stream_end import StreamEnd

_log = logging.getLogger(__name__)

_SEVERAL = 10
_NO_BURST = (
    "the overlay dropped a decoded packet that no burst vouched for. It is foreign or forged, its "
    "tag was too weak, or it came later than `patience_s`"
)
_CLAIMED_SENDER = pmt.intern("claimed_sender")
_VERDICT_FIELDS = {field.name for field in fields(Verdict)}


class _Worker(GeneralBlock):
    """Its output stays empty. A sink would be stopped before the last payloads had come."""

    def __init__(self, verifier: OverlayVerifier, diagnosis: Diagnosis, end: StreamEnd) -> None:
        super().__init__([SAMPLE], [SAMPLE])
        widen_input_buffer(self)
        self._verifier, self._finder, self._end = verifier, make_finder(verifier.settings), end
        self._position = self._dropped_payloads = 0
        self._diagnosis, self._tally = diagnosis, Tally()
        self._next_diagnosis = _SEVERAL
        self._reads_frames = verifier.settings.make_host().reads_frames
        self.subscribers: list[Callable[[Verdict], None]] = []
        self._ports = [self.add_message_output(name) for name in ("verdicts", "payloads")]
        self.add_message_input("decoded", self.on_decoded)

    def on_start(self) -> None:
        self._verifier.files.open()

    def on_stop(self) -> None:
        self._verifier.files.close()

    def on_decoded(self, message: Any) -> None:
        if self._verifier.settings.covers == "payload" and not self._reads_frames:
            data, claimed_sender = pdu_bytes(message), _claimed_sender(message)
            self._verifier.payloads.add(data, message, claimed_sender)
            self._diagnosis.add_payload(data, claimed_sender)

    def has_output_waiting(self) -> bool:
        return self._finder.is_in_burst or self._verifier.is_waiting

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if count := len(inputs[0]):
            self._position += count
            self._add(inputs[0], self._finder.feed(inputs[0]))
            self.consume_each(count)
        elif self._end.is_over(self.nitems_read(0)):
            self._add(inputs[0], self._finder.flush())
            self._verifier.finish()
            time.sleep(0.001)
        self.handle_waiting_messages()
        if self._verifier.is_waiting:
            self._publish(self._verifier.verdicts())
            self._diagnose()
        if dropped := self._verifier.payloads.dropped - self._dropped_payloads:
            self._dropped_payloads += dropped
            self._tally.add(_NO_BURST, dropped)
        return 0

    def _add(self, samples: Frames, bursts: list[HostBurst]) -> None:
        if not self._diagnosis.counts[ACCEPTED]:
            self._diagnosis.add_samples(samples, bursts)
        self._verifier.add_bursts(bursts, self._position)

    def _diagnose(self) -> None:
        """Warn after several refusals with nothing accepted, then ever more seldom."""
        refusals = sum(self._diagnosis.counts.values())
        if self._diagnosis.counts[ACCEPTED] or refusals < self._next_diagnosis:
            return
        self._next_diagnosis = _SEVERAL * refusals
        cause = in_keywords(str(self._diagnosis.likely_cause(is_quick=True)))
        _log.warning(
            "the overlay has accepted nothing yet, of %d bursts. Likely cause: %s. `tagpla overlay "
            "verify` on a recording searches further",
            refusals,
            cause,
        )

    def _publish(self, verdicts: list[tuple[Verdict, Any]]) -> None:
        is_heard = any(map(self.has_listeners, self._ports))
        for verdict, pdu in verdicts:
            self._diagnosis.add_verdict(verdict)
            for callback in self.subscribers:
                callback(verdict)
            if is_heard:
                message = to_dictionary(verdict.fields())
                self.message_port_pub(self._ports[0], message)
                if pdu is not None:
                    metadata = _with_own_metadata(message, pmt.car(pdu))
                    self.message_port_pub(self._ports[1], pmt.cons(metadata, pmt.cdr(pdu)))
                elif verdict.payload is not None:
                    self.message_port_pub(self._ports[1], to_pdu(message, verdict.payload))


def _entries(metadata: Any) -> Iterator[tuple[Any, Any]]:
    """The keys and values of a PDU's metadata, which need not be a sound dictionary."""
    while pmt.is_pair(metadata) and pmt.is_pair(entry := pmt.car(metadata)):
        yield pmt.car(entry), pmt.cdr(entry)
        metadata = pmt.cdr(metadata)


def _claimed_sender(pdu: Any) -> str | None:
    for key, value in _entries(pmt.car(pdu)):
        if pmt.eq(key, _CLAIMED_SENDER):
            with contextlib.suppress(UnicodeError):
                if pmt.is_symbol(value):
                    return str(pmt.symbol_to_string(value))
            raise BadMessage("its `claimed_sender` was not a name in UTF-8")
    return None


def _with_own_metadata(verdict: Any, metadata: Any) -> Any:
    """Anyone may have sent the PDU, so nothing of its own may pass for a field of the verdict."""
    for key, value in reversed(list(_entries(metadata))):
        # A key that is not UTF-8 is left out too.
        with contextlib.suppress(UnicodeError):
            if not (pmt.is_symbol(key) and pmt.symbol_to_string(key) in _VERDICT_FIELDS):
                verdict = pmt.acons(key, value, verdict)
    return verdict


class overlay_verifier(HierBlock):
    """Gives a verdict on each burst in a radio's samples.

    Of the PDUs that the user's receiver gives on `decoded`, only authentic, fresh ones leave on
    `payloads`. A PDU whose metadata has a `claimed_sender` is tried under that name's key alone.
    With `covers="sender"` the block needs no PDUs, and decodes nothing. With a `framing` it reads
    the frames itself, and passes on the authentic ones. For the host `afsk` its input is floats.
    """

    @keywords(OverlaySettings, f"{HOST_KEYWORDS} false_accept tolerance_s patience_s")
    def __init__(
        self, key: RingSource, *, settings: OverlaySettings, state: StateSource = None
    ) -> None:
        ring, end = KeyRing.of(key), StreamEnd()
        verifier = OverlayVerifier(ring, settings, state)
        worker = _Worker(verifier, Diagnosis(ring, settings), end)
        is_audio = settings.make_host().is_audio
        super().__init__([AUDIO if is_audio else SAMPLE], [])
        source = self
        if is_audio:
            source = blocks.float_to_complex()
            self.connect(self, source)
        self.connect(source, worker, blocks.null_sink(gr.sizeof_gr_complex))
        self.connect(source, end)
        self.export_input("decoded", worker)
        for port in "verdicts", "payloads":
            self.export_output(port, worker)
        self._worker, self._verifier = worker, verifier

    def set_false_accept(self, false_accept: float) -> None:
        """Change the false-accept probability of each later burst."""
        self._verifier.settings = replace(self._verifier.settings, false_accept=false_accept)

    def counts(self) -> dict[str, int]:
        """How many PDUs were `decoded`, have `passed`, are still `waiting`, and were `dropped`."""
        return self._verifier.counts()

    def subscribe(self, callback: Callable[[Verdict], None]) -> None:
        """Call `callback` with each verdict, in this block's thread."""
        self._worker.subscribers.append(callback)
