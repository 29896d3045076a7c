"""Alice's and Bob's flowgraphs on a radio, and how they start and stop."""

import math
import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gnuradio import gr

from ..blocks.common.base import Buffers
from ..blocks.link.alice import sca_alice, tbcr_alice
from ..blocks.link.bob import sca_bob, tbcr_bob
from ..blocks.link.recording_bob import RecordingBob
from ..blocks.runtime.supervision import stop_soon
from ..core.keys import Key
from ..errors import Fault
from ..keys.ring import KeyRing
from ..keys.state import StateSource
from ..link.frame.header import MAX_PAYLOAD_BYTES, Kind
from ..link.frame.settings import LinkSettings
from ..link.protocol.pieces import Piece
from ..link.segments import SegmentReader, segmenting_for
from ..processes import can_fork, usable_cores
from ..radio.file import Recorder
from ..radio.interface import OVERFLOW, Radio
from ..recordings import RecordingWriter
from ..verdicts.verdict import Verdict
from .diagnosis import likely_cause, needs_diagnosis
from .probe import Probe
from .reception import Reception
from .running import run_until_stopped
from .symptoms import Symptoms

# For two computers to do their part, on top of the radios' own delays.
_THINKING_TIME_S = 0.5
# Generous, since an Alice who misses her last receipt waits for it.
_LEAVING_TIME_S = 1.5
_REPEATED_SHARE = 0.05
# A shorter recording is over before the workers have made up for their start.
_WORTH_FORKING_SAMPLES = 1 << 24
_WORTH_SPAWNING_SAMPLES = 1 << 28
# The one process that gives the verdicts cannot keep more of them busy.
_MAX_USUAL_WORKERS = 8
_ANNOTATED = ["verdict", "p_value", "counter", "snr_db", "cfo_hz", "covers", "sender"]
_ANNOTATED += ["tag_passed", "mac_passed", "frame_version"]


@dataclass(frozen=True)
class Endpoint:
    """One end of a link, on a radio that is open. `link` has that radio's sample rate."""

    key: Key | KeyRing
    link: LinkSettings
    radio: Radio
    state: StateSource

    def usual_time_limit_s(self) -> float:
        longest = self.link.burst_symbols(Kind.RESPONSE, MAX_PAYLOAD_BYTES)
        return _THINKING_TIME_S + 2 * (longest / self.link.symbol_rate_hz + self.radio.turnaround_s)


class _DatingRecorder(Recorder):
    """Gives the recording this computer's time at its first sample, and after each overflow."""

    def __init__(self, writer: RecordingWriter, radio: Radio) -> None:
        super().__init__(writer)
        self._rate_hz = radio.rate_hz
        radio.losses.subscribe(self._note_loss)

    def _note_loss(self, kind: str, position: int) -> None:
        if kind == OVERFLOW:
            self._writer.begin_capture(position, time.time())

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self.nitems_read(0):
            self._writer.begin_capture(0, time.time() - len(inputs[0]) / self._rate_hz)
        return super().work(inputs, outputs)


def _recorder(writer: RecordingWriter, radio: Radio) -> Recorder:
    """A copy of a recording keeps that one's times, if it has any."""
    played = radio.recording
    if played is None or played.time_s is None:
        return _DatingRecorder(writer, radio)
    for position, elapsed_s in ((0, 0.0), *played.breaks):
        writer.begin_capture(position, played.time_s + elapsed_s)
    return Recorder(writer)


class _Flowgraph:
    def __init__(self, name: str, endpoint: Endpoint, has_stream: bool = True) -> None:
        self._top, self._radio, self._link = gr.top_block(name), endpoint.radio, endpoint.link
        self.heard = Reception()
        #: Whether the radio's samples pass through this flowgraph, and so through the probe.
        self.has_stream = has_stream
        self.probe: Probe | None = None
        if self._radio.source() is not None:
            self.probe = Probe(self._link.rates)
            if has_stream:
                self._top.connect(self._radio.source(), self.probe)

    def _likely_cause(self, own_kind: Kind | None, peer: str) -> str | None:
        assert self.probe is not None
        radio, link = self._radio, self._link
        if radio.recording and radio.recording.format_doubt and not self.heard.good:
            return radio.recording.format_doubt
        symptoms = Symptoms(self.probe.loudest(), link, own_kind, radio.bandwidth_hz)
        return likely_cause(self.heard, symptoms, link, radio.losses.counts[OVERFLOW], peer)


class AliceFlowgraph(_Flowgraph):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__("alice", endpoint)
        assert isinstance(endpoint.key, Key)
        self.alice: sca_alice | tbcr_alice
        if endpoint.link.scheme == "sca":
            self.alice = sca_alice(endpoint.key, state=endpoint.state, settings=endpoint.link)
        else:
            self.alice = tbcr_alice(endpoint.key, settings=endpoint.link)
            self.alice.framer.note_challenge = self.heard.note_burst
            self._top.connect(self._radio.source(), self.alice)
        self._top.connect(self.alice, self._radio.sink())
        self._read_error: OSError | None = None

    def send(self, pieces: Iterable[Piece]) -> None:
        """Return when all have been sent, or for TBCR acknowledged."""
        threading.Thread(target=self._feed, args=(pieces,), daemon=True).start()
        try:
            run_until_stopped(self._top)
        finally:
            self.alice.finish()
        if self._read_error:
            raise Fault(f"cannot read the payload: {self._read_error.strerror}. Send it again.")

    def diagnosis(self) -> str | None:
        """TBCR: the likely cause, if she heard no challenge or had to repeat herself often."""
        if not isinstance(self.alice, tbcr_alice):
            return None
        if not self.heard.snrs_db:
            return self._likely_cause(Kind.RESPONSE, "Bob")
        repeats = self.alice.framer.responder.repeats
        if repeats < max(2, _REPEATED_SHARE * self.alice.bursts_built()):
            return None
        return self._likely_cause(Kind.RESPONSE, "Bob") or (
            f"she hears Bob, but had to send {repeats} payloads again. His summary says why; if he "
            "hears nothing, raise --tx-gain or turnaround="
        )

    def _feed(self, pieces: Iterable[Piece]) -> None:
        try:
            for piece in pieces:
                if not self.alice.send(piece.payload, first=piece.first, last=piece.last):
                    break
        except OSError as error:
            self._read_error = error
        finally:
            self.alice.finish(wait=True)
            if isinstance(self.alice, tbcr_alice):
                # The blocks upstream would end only once their buffers had filled.
                # A sweep waits for no receipt, so its last response has yet to leave.
                leaving_s = _LEAVING_TIME_S + self._radio.turnaround_s
                stop_soon(self._top, leaving_s * self._link.is_sweep)


def _segment_reader(endpoint: Endpoint, workers: int | None) -> SegmentReader | None:
    """`None` where the samples must come as one stream, or are too few to share out."""
    recording, link = endpoint.radio.recording, endpoint.link
    if workers == 1 or recording is None or endpoint.radio.is_retuned or link.scheme != "sca":
        return None
    samples = recording.seekable_samples()
    if workers is None:
        is_long = samples >= (_WORTH_FORKING_SAMPLES if can_fork() else _WORTH_SPAWNING_SAMPLES)
        workers = min(usable_cores(), _MAX_USUAL_WORKERS) if is_long else 1
    workers = min(workers, math.ceil(samples / segmenting_for(link).step))
    if workers < 2:
        return None
    key_ids = frozenset(m.key_id for m in KeyRing.of(endpoint.key).members() if m.key)
    return SegmentReader(link, key_ids, recording.part, samples, workers)


class BobFlowgraph(_Flowgraph):
    """Bob on a radio.

    Args:
        endpoint: His key, settings, radio and state.
        time_limit_s: For a TBCR response; by default, what suits the radio.
        workers: The most processes that may read a recording; `None` to choose by its length.
            With more than one, `record_to` cannot be used.
    """

    def __init__(
        self, endpoint: Endpoint, time_limit_s: float | None = None, workers: int | None = 1
    ) -> None:
        self._segments = _segment_reader(endpoint, workers)
        super().__init__("bob", endpoint, has_stream=self._segments is None)
        self._bob: sca_bob | tbcr_bob
        if self._segments:
            self._bob = RecordingBob(endpoint.key, endpoint.link, endpoint.state, self._segments)
        elif endpoint.link.scheme == "sca":
            self._bob = sca_bob(endpoint.key, state=endpoint.state, settings=endpoint.link)
        else:
            limit_s = endpoint.usual_time_limit_s() if time_limit_s is None else time_limit_s
            self._bob = tbcr_bob(
                endpoint.key, time_limit_s=limit_s, state=endpoint.state, settings=endpoint.link
            )
            self._top.connect(self._bob, self._radio.sink())
        if self._segments:
            self._top.connect(self._bob)
        else:
            self._top.connect(self._radio.source(), self._bob)

    def diagnosis(self) -> str | None:
        """The likely cause, if he accepted nothing or too little."""
        if not needs_diagnosis(self.heard):
            return None
        if self._segments and self._segments.position and self._radio.recording and self.probe:
            for chunk in self._radio.recording.part(0, self._segments.position):
                self.probe.work([chunk], [])
        return self._likely_cause(Kind.CHALLENGE if self._link.scheme == "tbcr" else None, "Alice")

    def record_to(self, writer: RecordingWriter) -> None:
        """Keep the samples and their time, with an annotation for each verdict and each loss."""
        latest = 0

        def annotate(verdict: Verdict) -> None:
            nonlocal latest
            # A timeout has no burst, so it is marked where the last one ended.
            start, count = verdict.sample or latest, verdict.sample_count or 0
            latest = start + count
            fields = verdict.fields()
            writer.annotate(start, count, verdict.verdict, {n: fields[n] for n in _ANNOTATED})

        self._top.connect(self._radio.source(), _recorder(writer, self._radio))
        self._bob.subscribe(annotate)
        self._radio.losses.subscribe(lambda kind, at: writer.annotate(at, 0, kind, {"loss": kind}))

    def acknowledge_only(self, is_kept: Callable[[Verdict], bool]) -> None:
        self._bob.gate.is_kept = is_kept

    def listen(
        self, on_verdict: Callable[[Verdict], None], after_batch: Callable[[], None] | None = None
    ) -> None:
        """Return at the end of a recording, on a signal, or after `leave`.

        `after_batch` is called whenever `on_verdict` has had all the verdicts that are ready.
        """
        self._bob.gate.after_batch = after_batch
        self._bob.subscribe(self.heard.add)
        self._bob.subscribe(on_verdict)
        try:
            run_until_stopped(self._top)
        finally:
            if self._segments:
                self._segments.close()

    def leave(self) -> None:
        """Stop soon; for TBCR, once Alice's last receipt has had time to go out."""
        delay_s = 0.0
        if isinstance(self._bob, tbcr_bob):
            self._bob.finish()
            delay_s = _LEAVING_TIME_S + self._radio.turnaround_s
        stop_soon(self._top, delay_s)
