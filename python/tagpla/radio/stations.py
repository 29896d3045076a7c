"""Alice's and Bob's flowgraphs on a radio, and how they start and stop."""

import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from gnuradio import gr

from ..blocks.alice import sca_alice, tbcr_alice
from ..blocks.bob import sca_bob, tbcr_bob
from ..blocks.supervision import stop_soon
from ..core.keys import Key
from ..core.ring import KeyRing
from ..errors import Fault
from ..link.header import MAX_PAYLOAD_BYTES, Kind
from ..link.layout import layout_for
from ..link.pulse import Rates
from ..link.settings import LinkSettings
from ..link.state import StateSource
from ..link.symptoms import likely_cause
from ..link.transfer import Piece
from ..verdicts import ACCEPTED, UNTAGGED, Verdict
from .interface import Radio
from .probe import Probe
from .recorder import Recorder
from .recordings import RecordingWriter

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# For two computers to do their part, on top of the radios' own delays.
_THINKING_TIME_S = 0.5
# Generous, since an Alice who misses her last receipt waits for it.
_LEAVING_TIME_S = 1.5
_ANNOTATED = ("verdict", "p_value", "counter", "snr_db", "cfo_hz", "covers", "sender")


@dataclass(frozen=True)
class Station:
    """One end of a link, on a radio that is open."""

    key: Key | KeyRing
    link: LinkSettings
    radio: Radio
    symbol_rate_hz: float
    state: StateSource

    def block_options(self) -> dict[str, Any]:
        settings = self.link.settings
        return {
            "profile": settings.profile,
            "length": settings.length,
            "tag_power": settings.tag_power,
            "covers": self.link.covers,
            "schedule": self.link.schedule,
            "sample_rate_hz": self.radio.rate_hz,
            "symbol_rate_hz": self.symbol_rate_hz,
        }

    def usual_time_limit_s(self) -> float:
        longest = layout_for(Kind.RESPONSE, self.link.settings.length, MAX_PAYLOAD_BYTES).symbols
        return _THINKING_TIME_S + 2 * (longest / self.symbol_rate_hz + self.radio.turnaround_s)


def run_until_stopped(top: gr.top_block, on_start: Callable[[], None] = lambda: None) -> None:
    """Run until the flowgraph ends, fails or is told to stop by a signal."""
    is_told = threading.Event()

    def stop(*_: object) -> None:
        is_told.set()
        stop_soon(top)

    # `nohup` asks for SIGHUP to be ignored.
    numbers = [
        n for n in _STOP_SIGNALS if (n, signal.getsignal(n)) != (signal.SIGHUP, signal.SIG_IGN)
    ]
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        top.start()
        on_start()
        if is_told.is_set():
            stop_soon(top)
        top.wait()
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class AliceStation:
    def __init__(self, station: Station, gap_s: float) -> None:
        self._top, radio = gr.top_block("alice"), station.radio
        options = station.block_options() | {"gap_s": gap_s}
        assert isinstance(station.key, Key)
        self.alice: sca_alice | tbcr_alice
        if station.link.scheme == "sca":
            self.alice = sca_alice(station.key, state=station.state, **options)
        else:
            self.alice = tbcr_alice(station.key, **options)
            self._top.connect(radio.source(), self.alice)
        self._top.connect(self.alice, radio.sink())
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
                stop_soon(self._top)


class BobStation:
    def __init__(
        self, station: Station, time_limit_s: float | None, relay_limit_db: float | None
    ) -> None:
        self._top, self._radio = gr.top_block("bob"), station.radio
        options = station.block_options() | {
            "false_accept": station.link.settings.false_accept,
            "relay_limit_db": relay_limit_db,
        }
        self._bob: sca_bob | tbcr_bob
        if station.link.scheme == "sca":
            self._bob = sca_bob(station.key, state=station.state, **options)
        else:
            limit_s = station.usual_time_limit_s() if time_limit_s is None else time_limit_s
            self._bob = tbcr_bob(station.key, time_limit_s=limit_s, **options)
            self._top.connect(self._bob, self._radio.sink())
        self._top.connect(self._radio.source(), self._bob)
        self._rates = Rates(station.radio.rate_hz, station.symbol_rate_hz)
        self._probe = Probe(self._rates)
        self._top.connect(self._radio.source(), self._probe)
        self.counts: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()

    def _count(self, verdict: Verdict) -> None:
        self.counts[verdict.verdict] += 1
        self._probe.is_needed = not self.counts[ACCEPTED]
        if self._probe.is_needed and verdict.reason and verdict.counter is not None:
            self._reasons[verdict.reason] += 1

    def diagnosis(self) -> str | None:
        """The likely cause, if he has listened and accepted nothing."""
        if self.counts[ACCEPTED] or self.counts[UNTAGGED]:
            return None
        return likely_cause(self._reasons, self._probe.loudest(), self._rates)

    def record_to(self, writer: RecordingWriter) -> None:
        """Keep the samples, with an annotation for each verdict."""
        latest = 0

        def annotate(verdict: Verdict) -> None:
            nonlocal latest
            # A timeout has no burst, so it is marked where the last one ended.
            start, count = verdict.sample or latest, verdict.sample_count or 0
            latest = start + count
            fields = verdict.fields()
            writer.annotate(start, count, verdict.verdict, {n: fields[n] for n in _ANNOTATED})

        self._top.connect(self._radio.source(), Recorder(writer))
        self._bob.subscribe(annotate)

    def listen(self, on_verdict: Callable[[Verdict], None]) -> None:
        """Return at the end of a recording, on a signal, or after `leave`."""
        self._bob.subscribe(self._count)
        self._bob.subscribe(on_verdict)
        run_until_stopped(self._top)

    def leave(self) -> None:
        """Stop soon; for TBCR, once Alice's last receipt has had time to go out."""
        delay_s = 0.0
        if isinstance(self._bob, tbcr_bob):
            self._bob.finish()
            delay_s = _LEAVING_TIME_S + self._radio.turnaround_s
        stop_soon(self._top, delay_s)
