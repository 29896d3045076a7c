"""`tagpla bob`."""

import argparse
import contextlib
import logging
import sys
from pathlib import Path
from typing import IO

from ..core.keys import Key
from ..core.ring import KeyRing
from ..errors import Fault, InputError
from ..link.settings import LinkSettings
from ..link.transfer import Reassembly
from ..radio.recordings import RecordingWriter, written_paths
from ..radio.stations import BobStation
from ..verdicts import ACCEPTED, UNTAGGED, VERDICTS, Verdict
from .file_checks import NamedFile
from .link_options import add_link, link_from, open_station, summarize, verdict_line
from .output import Table, print_json

_log = logging.getLogger(__name__)

_STANDARD_OUTPUT = "-"
_COLUMNS = {"verdict": "<8", "p-value": ">8", "counter": ">20", "sample": ">11"}
_COLUMNS |= {"SNR, dB": ">7", "offset, Hz": ">10", "relay, dB": ">9", "": ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link(parser, "bob")
    add = parser.add_argument
    add("--output", metavar="FILE", help="write the authenticated data here; - is standard output")
    add("--from", dest="sender", metavar="NAME", help="whose data, where a ring has several names")
    add("--record", metavar="FILE", help="keep the samples; a SigMF name keeps the verdicts too")
    add("--once", action="store_true", help="stop after the last frame of Alice's data")
    add(
        "--time-limit",
        dest="time_limit_s",
        type=float,
        metavar="SECONDS",
        help="for a TBCR response (default: 0.5 plus the bursts' and radios' own time)",
    )
    add(
        "--relay-limit",
        dest="relay_limit_db",
        type=float,
        metavar="DB",
        help="reject frames whose relay score is above this (default: none)",
    )
    add("--json", action="store_true", help="print one JSON object for each verdict")


class _Report:
    """Prints each verdict, as a row or as JSON."""

    def __init__(self, link: LinkSettings, as_json: bool) -> None:
        self._link = link
        self._table = None if as_json else Table(_COLUMNS)

    def add(self, verdict: Verdict) -> None:
        if self._table is None:
            print_json(verdict_line(verdict, self._link))
            return
        numbers = (
            verdict.p_value,
            verdict.counter,
            verdict.sample,
            verdict.snr_db,
            verdict.cfo_hz,
            verdict.relay_db,
        )
        cells = (
            "-" if number is None else format(number, style)
            for number, style in zip(numbers, (".1e", "d", "d", ".1f", ".0f", ".1f"), strict=True)
        )
        note = "the payload is not vouched for" if verdict.covers == "sender" else verdict.reason
        self._table.add(verdict.verdict, *cells, ": ".join(filter(None, (verdict.sender, note))))


class _Output:
    """Writes authenticated data as it comes, and warns of each gap in it."""

    def __init__(self, name: str, files: contextlib.ExitStack) -> None:
        self._name, self.reassembly = name, Reassembly()
        self._file: IO[bytes] = sys.stdout.buffer
        if name != _STANDARD_OUTPUT:
            self._file = files.enter_context(Path(name).open("wb", buffering=0))  # noqa: SIM115

    def add(self, verdict: Verdict) -> None:
        data, gap = self.reassembly.add(verdict)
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
        if gap := self.reassembly.end():
            _log.warning("%s", gap)
        gaps = self.reassembly.gaps
        return f" Wrote {self.reassembly.bytes} bytes, with {gaps or 'no'} gap{'s' * (gaps > 1)}."


def _written_files(args: argparse.Namespace) -> list[NamedFile]:
    if args.output is not None and link_from(args).covers != "payload":
        raise InputError(
            "--output takes only authenticated data, and neither --covers sender nor "
            "--profile paper vouches for any. Drop one of them."
        )
    if args.output == _STANDARD_OUTPUT and args.json:
        raise InputError("--json and --output - both want standard output. Name a file.")
    written = [("--record", path) for path in written_paths(args.record)] if args.record else []
    if args.output not in (None, _STANDARD_OUTPUT):
        written.append(("--output", Path(args.output)))
    return written


def _chosen_sender(args: argparse.Namespace, key: Key | KeyRing) -> str | None:
    """Two senders' data must never mix in one output, even if a key is added later."""
    names = {member.name.casefold() for member in KeyRing.of(key).members() if member.name}
    if args.sender is not None:
        if args.sender.casefold() not in names:
            raise InputError("--from must be a name in the key ring. See `tagpla ring list`.")
        return str(args.sender.casefold())
    if args.output is None or not isinstance(key, KeyRing):
        return None
    if len(names) != 1:
        raise InputError("--output takes one sender's data. Name that sender with --from.")
    return names.pop()


def _tally(receiver: BobStation) -> str:
    counts = [f"{receiver.counts[name]} {name}" for name in VERDICTS if receiver.counts[name]]
    text = f"Bob: {', '.join(counts) or 'no verdicts'}."
    if cause := receiver.diagnosis():
        text += f" Likely cause: {cause}."
    return text


def run(args: argparse.Namespace) -> None:
    with contextlib.ExitStack() as files:
        station = files.enter_context(open_station(args, "bob", written=_written_files(args)))
        sender = _chosen_sender(args, station.key)
        receiver = BobStation(station, args.time_limit_s, args.relay_limit_db)
        if args.record:
            writer = RecordingWriter(args.record, station.radio.rate_hz, station.radio.freq_hz)
            receiver.record_to(files.enter_context(contextlib.closing(writer)))
        output = None if args.output is None else _Output(args.output, files)
        report = None if args.output == _STANDARD_OUTPUT else _Report(station.link, args.json)

        # Stopping takes a moment, in which further frames can get their verdicts.
        is_done = False

        def on_verdict(verdict: Verdict) -> None:
            nonlocal is_done
            is_chosen = not is_done and sender in (None, (verdict.sender or "").casefold())
            if output and is_chosen:
                output.add(verdict)
            if report:
                report.add(verdict)
            if args.once and is_chosen and verdict.last and verdict.verdict in (ACCEPTED, UNTAGGED):
                is_done = True
                receiver.leave()

        receiver.listen(on_verdict)
    summarize(station, _tally(receiver) + (output.end() if output else ""))
