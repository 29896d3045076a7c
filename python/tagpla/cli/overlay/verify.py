"""`tagpla overlay verify`."""

import argparse
import contextlib
import time
from typing import Any

from ...handover import WAIT_S
from ...keys.ring import KeyRing
from ...overlay.diagnosis.causes import Diagnosis
from ...overlay.finding.reception import make_finder
from ...overlay.frame_text import frame_text
from ...overlay.payload_file import PayloadFeed
from ...overlay.reasons import NO_TAG
from ...overlay.settings import OverlaySettings
from ...overlay.verifying.verifier import OverlayVerifier
from ...quoting import format_number
from ...radio.interface import OVERFLOW
from ...stop_signals import on_stop_signal
from ...verdicts.verdict import ACCEPTED, Verdict, format_counts
from ..file_checks import state_for
from ..output import Table, print_json
from ..summary import summarize
from .arguments import FILE_PATIENCE_S, NOTHING_ACCEPTED, settings_from
from .source import Piece, Source

_COLUMNS = {"verdict": "<8", "p-value": ">8", "sample": ">11", "SNR, dB": ">7", "": ""}
_FRAME_COLUMNS = {"verdict": "<8", "p-value": ">8", "sample": ">11", "sender": "<16", "frame": ""}
#: A file is read no further ahead of a running decoder than this.
_MAX_BURSTS_AHEAD = 2048


def _settings(args: argparse.Namespace, source: Source) -> OverlaySettings:
    time_s = source.time_s if args.time_s is None else args.time_s
    patience_s = args.patience_s
    if not source.is_live:
        # Loading takes a second or so, which must not count against a file that was just tagged.
        time_s = args.started_s if time_s is None else time_s
        patience_s = FILE_PATIENCE_S if patience_s is None else patience_s
    return settings_from(
        args,
        sample_rate_hz=source.rate_hz,
        offset_hz=source.offset_hz,
        time_s=time_s,
        breaks=source.breaks,
        patience_s=patience_s,
    )


def _json_fields(verdict: Verdict) -> dict[str, Any]:
    payload = None if verdict.payload is None else verdict.payload.hex()
    return {"version": 1, **verdict.fields(), "payload": payload}


def _print_frame(verdict: Verdict, table: Table | None) -> None:
    """The frame is shown whatever its verdict, as a TNC would show it."""
    frame = verdict.payload or verdict.unverified_payload
    text = frame_text(frame) if frame else None
    if table is None:
        print_json(_json_fields(verdict) | {"frame": text})
        return
    # Most frames on a channel have no tag, which `rejected` says well enough.
    remark = f"({verdict.reason})" if verdict.reason not in (None, NO_TAG) else None
    table.add(
        verdict.verdict,
        format_number(verdict.p_value, ".1e"),
        verdict.sample,
        verdict.sender or verdict.fingerprint or "-",
        " ".join(filter(None, (remark, text))),
    )


def _print_burst(verdict: Verdict, table: Table | None) -> None:
    if table is None:
        print_json(_json_fields(verdict))
        return
    covered = "the payload and the sender" if verdict.covers == "payload" else "the sender"
    table.add(
        verdict.verdict,
        format_number(verdict.p_value, ".1e"),
        verdict.sample,
        format_number(verdict.snr_db, ".1f"),
        ": ".join(filter(None, (verdict.sender, verdict.reason or covered))),
    )


class _Bob:
    """Brings samples and payloads to a verifier, and prints its verdicts."""

    def __init__(
        self,
        verifier: OverlayVerifier,
        diagnosis: Diagnosis,
        payloads: PayloadFeed | None,
        as_json: bool,
    ) -> None:
        self._verifier, self._diagnosis, self._payloads = verifier, diagnosis, payloads
        self._receiver = make_finder(verifier.settings)
        has_frames = verifier.settings.make_host().reads_frames
        self._print = _print_frame if has_frames else _print_burst
        self._table = None if as_json else Table(_FRAME_COLUMNS if has_frames else _COLUMNS)
        self._position = 0
        #: How many bursts have had no verdict yet.
        self.waiting = 0

    def hear(self, piece: Piece) -> None:
        self._take_payloads()
        bursts = self._receiver.feed(piece.samples) if len(piece.samples) else []
        if piece.is_last or (piece.is_pause and self._receiver.is_in_burst):
            bursts += self._receiver.flush()
        self._position += len(piece.samples)
        self.waiting += len(bursts)
        self._verifier.add_bursts(bursts, self._position)
        self._diagnosis.add_samples(piece.samples, bursts)
        self._report()

    def wait(self) -> None:
        """For a moment, for the decoder."""
        self._take_payloads(WAIT_S)
        self._report()

    def give_up(self) -> None:
        """End the wait of every burst."""
        self._take_payloads()
        self._verifier.payloads.close()
        self._report()

    def _take_payloads(self, wait_s: float = 0.0) -> None:
        if self._payloads is None or self._payloads.has_ended:
            time.sleep(wait_s)
            return
        for line in self._payloads.take(wait_s):
            if line.data is not None:
                self._verifier.payloads.add(line.data, claimed_sender=line.claimed_sender)
                self._diagnosis.add_payload(line.data, line.claimed_sender)
        if self._payloads.has_ended:
            self._verifier.payloads.close()

    def _report(self) -> None:
        verdicts = [verdict for verdict, _ in self._verifier.verdicts()]
        self.waiting -= len(verdicts)
        for verdict in verdicts:
            self._diagnosis.add_verdict(verdict)
            self._print(verdict, self._table)


def _listen(bob: _Bob, verifier: OverlayVerifier, source: Source) -> None:
    for piece in source.pieces():
        bob.hear(piece)
        while not source.is_live and bob.waiting > _MAX_BURSTS_AHEAD and not source.is_stopped:
            bob.wait()
    verifier.finish()
    while verifier.is_waiting and not source.is_stopped:
        bob.wait()
    bob.give_up()


def _summary(diagnosis: Diagnosis, payloads: PayloadFeed | None) -> str:
    parts = [format_counts(diagnosis.counts) or "no bursts"]
    if payloads and (refused := payloads.good_lines - diagnosis.counts[ACCEPTED]):
        parts.append(f"{refused} of the payloads not authenticated")
    if payloads and payloads.bad_lines:
        parts.append(f"{payloads.bad_lines} of the lines of --payloads unreadable")
    return f"Bob: {'; '.join(parts)}."


def run(args: argparse.Namespace, payloads: PayloadFeed | None, files: contextlib.ExitStack) -> int:
    """Run the command with `args` and the decoder's `payloads`. `files` closes what it opens."""
    ring = KeyRing.of(args.key)
    source = Source(args, files, args.format)
    settings = _settings(args, source)
    state = state_for(args.state, source.is_live)
    verifier = OverlayVerifier(ring, settings, state, source.is_live)
    files.callback(verifier.files.close)
    diagnosis = Diagnosis(ring, settings)
    bob = _Bob(verifier, diagnosis, payloads, args.json)
    with on_stop_signal(source.stop):
        _listen(bob, verifier, source)
    files.close()
    losses = source.radio.losses if source.radio else None
    cause = None if diagnosis.counts[ACCEPTED] else source.format_doubt()
    cause = cause or diagnosis.likely_cause(losses.counts[OVERFLOW] if losses else 0)
    summarize(_summary(diagnosis, payloads), losses, cause)
    return NOTHING_ACCEPTED if args.strict and not diagnosis.counts[ACCEPTED] else 0
