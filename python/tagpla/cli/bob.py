"""`tagpla bob`."""

import argparse
import contextlib
import logging
import sys
import time
from functools import partial
from pathlib import Path
from typing import IO

from ..checks import check_whole
from ..core.keys import Key
from ..errors import Fault, InputError
from ..flowgraphs.endpoints import BobFlowgraph
from ..keys.ring import KeyRing, name_key
from ..link.frame.settings import LinkSettings
from ..link.protocol.reassembly import OrderedStream
from ..quoting import format_number
from ..recordings import RecordingWriter, written_paths
from ..tally import Tally
from ..verdicts.verdict import ACCEPTED, CORRUPT, UNTAGGED, Verdict, format_counts
from .file_checks import NamedFile
from .link_options import add_link, link_from, open_endpoint, verdict_line
from .meter import metered
from .options import add_option, typed_name
from .output import Table, print_json
from .summary import summarize

_log = logging.getLogger(__name__)

_STANDARD_OUTPUT = "-"
_INCOMPLETE = 3
_MAX_WORKERS = 32
_COLUMNS = {"verdict": "<8", "p-value": ">8", "counter": ">20", "sample": ">11"}
_COLUMNS |= {"SNR, dB": ">7", "offset, Hz": ">10", "relay, dB": ">9", "": ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add_link(parser, "bob")
    add("--output FILE", "write the authenticated data here; - is standard output")
    add("--from NAME", "whose data, where a ring has several names", dest="sender", type=typed_name)
    add("--strict", f"exit with status {_INCOMPLETE} if --output is incomplete or empty")
    add("--record FILE", "keep the samples; a SigMF name keeps the verdicts too")
    add("--once", "stop after the last frame of Alice's data")
    add(
        "--time-limit SECONDS",
        "the time for a TBCR response (default: 0.5 plus the link's own delays)",
    )
    add("--relay-limit DB", "reject frames whose relay score is above this (default: none)")
    add(
        "--workers N",
        "the most processes that read a long recording (default: one a core, up to 8)",
        type=int,
    )
    add("--json", "print one JSON object for each verdict")


class _Report:
    """Prints each verdict, as a row or as JSON. The caller flushes them after each batch."""

    def __init__(self, link: LinkSettings, as_json: bool) -> None:
        self._link = link
        self._table = None if as_json else Table(_COLUMNS)

    def add(self, verdict: Verdict) -> None:
        if self._table is None:
            print_json(verdict_line(verdict, self._link), flush=False)
            return
        numbers = (
            verdict.p_value,
            verdict.counter,
            verdict.sample,
            verdict.snr_db,
            verdict.cfo_hz,
            verdict.relay_db,
        )
        cells = map(format_number, numbers, (".1e", "d", "d", ".1f", ".0f", ".1f"))
        notes = {
            verdict.reason: True,
            "the tag passed": verdict.verdict == CORRUPT and verdict.tag_passed,
            "the payload is not authenticated": verdict.covers == "sender",
            "late": verdict.late,
        }
        note = "; ".join(text for text, applies in notes.items() if text and applies)
        remark = ": ".join(filter(None, (verdict.sender, note)))
        self._table.add(verdict.verdict, *cells, remark, flush=False)


class _Output:
    """Writes authenticated data as it comes, and warns of each gap in it."""

    def __init__(self, name: str, files: contextlib.ExitStack) -> None:
        self._name, self.stream, self._tally = name, OrderedStream(), Tally()
        self._file: IO[bytes] = sys.stdout.buffer
        if name != _STANDARD_OUTPUT:
            self._file = files.enter_context(Path(name).open("wb", buffering=0))  # noqa: SIM115

    def add(self, verdict: Verdict) -> None:
        if verdict.unverified_payload is not None:
            self._tally.add(
                "--output leaves out an untagged frame of version 1, which has no MAC. "
                "Upgrade Alice, or drop --schedule"
            )
        data, gap = self.stream.add(verdict)
        if gap:
            _log.warning("%s", gap)
        try:
            while data:
                data = data[self._file.write(data) :]
            self._file.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise Fault(
                f"cannot write --output {self._name!r}: {error.strerror}. Try another disk."
            ) from None

    def end(self) -> str:
        if gap := self.stream.end():
            _log.warning("%s", gap)
        gaps = self.stream.gaps
        if not (gaps or self.stream.has_begun):
            return " No data came."
        return f" Wrote {self.stream.size} bytes, with {gaps or 'no'} gap{'s' * (gaps > 1)}."


def _written_files(args: argparse.Namespace) -> list[NamedFile]:
    if args.output is not None and link_from(args).covers != "payload":
        raise InputError(
            "--output takes only authenticated data, and neither --covers sender nor "
            "--profile paper authenticates any. Drop one of them."
        )
    if args.strict and args.output is None:
        raise InputError("--strict judges the data that is written. Give --output too.")
    if args.output == _STANDARD_OUTPUT and args.json:
        raise InputError("--json and --output - both want standard output. Name a file.")
    written = [("--record", path) for path in written_paths(args.record)] if args.record else []
    if args.output not in (None, _STANDARD_OUTPUT):
        written.append(("--output", Path(args.output)))
    return written


def _chosen_sender(args: argparse.Namespace, key: Key | KeyRing) -> str | None:
    """Two senders' data must never mix in one output, even if a key is added later."""
    names = {name_key(member.name) for member in KeyRing.of(key).members() if member.name}
    if args.sender is not None:
        if name_key(args.sender) not in names:
            raise InputError("--from must be a name in the key ring. See `tagpla ring list`.")
        return name_key(args.sender)
    if args.output is None or not isinstance(key, KeyRing):
        return None
    if len(names) != 1:
        raise InputError("--output takes one sender's data. Name that sender with --from.")
    return names.pop()


def _tally(receiver: BobFlowgraph) -> str:
    return format_counts(receiver.heard.counts) or "no verdicts"


def _ends_the_data(verdict: Verdict, link: LinkSettings) -> bool:
    """An old transfer's end is not the one awaited. TBCR's Alice repeats what did not arrive."""
    has_data = verdict.payload is not None or verdict.unverified_payload is not None
    is_good = verdict.verdict in (ACCEPTED, UNTAGGED) and not verdict.is_stale
    return bool(verdict.last and is_good and (has_data or link.scheme == "sca"))


def run(args: argparse.Namespace) -> int:
    if args.workers is not None:
        check_whole("workers", args.workers, 1, _MAX_WORKERS)
    with contextlib.ExitStack() as files:
        endpoint = files.enter_context(open_endpoint(args, "bob", written=_written_files(args)))
        sender = _chosen_sender(args, endpoint.key)
        receiver = BobFlowgraph(endpoint, args.time_limit_s, 1 if args.record else args.workers)
        if args.record:
            radio = endpoint.radio
            # The first sample puts this time right, unless Bob is killed.
            writer = RecordingWriter(args.record, radio.rate_hz, radio.freq_hz, time_s=time.time())
            receiver.record_to(files.enter_context(contextlib.closing(writer)))
        output = None if args.output is None else _Output(args.output, files)
        report = None if args.output == _STANDARD_OUTPUT else _Report(endpoint.link, args.json)

        # Stopping takes a moment, in which further frames can get their verdicts.
        is_done = False

        def is_chosen(verdict: Verdict) -> bool:
            return sender is None or sender == name_key(verdict.sender or "")

        def on_verdict(verdict: Verdict) -> None:
            nonlocal is_done
            is_wanted = not is_done and is_chosen(verdict)
            if output and is_wanted:
                output.add(verdict)
            if report:
                report.add(verdict)
            if args.once and is_wanted and _ends_the_data(verdict, endpoint.link):
                is_done = True
                receiver.leave()

        if output:
            # `covers` is set only where the data is authenticated.
            receiver.acknowledge_only(lambda verdict: is_chosen(verdict) and bool(verdict.covers))
        has_terminal = args.output == _STANDARD_OUTPUT and sys.stdout.isatty()
        with metered(receiver, partial(_tally, receiver), is_wanted=not has_terminal):
            receiver.listen(on_verdict, after_batch=sys.stdout.flush if report else None)
    text = f"Bob: {_tally(receiver)}.{output.end() if output else ''}"
    summarize(text, endpoint.radio.losses, receiver.diagnosis())
    is_incomplete = output and (output.stream.gaps or not output.stream.size)
    return _INCOMPLETE if args.strict and is_incomplete else 0
