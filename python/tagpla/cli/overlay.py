"""`tagpla overlay`."""

import argparse
import contextlib
import itertools
import logging
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..arrays import Frames
from ..errors import InputError, ParameterError
from ..keys.key_file import load_key
from ..keys.ring import KeyRing
from ..overlay.burst_finder import BurstFinder
from ..overlay.diagnosis import Diagnosis
from ..overlay.hosts import HOSTS, OPTIONS, Host
from ..overlay.hosts.host import HostBurst
from ..overlay.payload_file import read_payloads
from ..overlay.reception import BurstReceiver
from ..overlay.settings import OverlaySettings
from ..overlay.tagger import TOO_SHORT, Tagger
from ..overlay.tagging_stream import TaggingStream
from ..overlay.verifier import OverlayVerifier
from ..quoting import format_number
from ..recordings import Recording, RecordingWriter, open_recording, written_paths
from ..recordings.file_names import format_from_name
from ..recordings.timestamps import format_time, parse_time
from ..verdicts.verdict import ACCEPTED, Verdict, format_counts
from .file_checks import check_writable, refuse_overwriting, state_for
from .options import add_option
from .output import Table, print_json, say

_log = logging.getLogger(__name__)

_COLUMNS = {"verdict": "<8", "p-value": ">8", "sample": ">11", "SNR, dB": ">7", "": ""}
_CHECKED_BURSTS = 8


def _time_s(text: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text)
    if (time_s := parse_time(text)) is None:
        raise argparse.ArgumentTypeError("must be Unix seconds, or such as 2026-05-04T12:00:00Z")
    return time_s


def _add_shared(parser: argparse.ArgumentParser, key: str, payloads: str) -> None:
    add = partial(add_option, parser)
    add("--key FILE", key, required=True)
    add("--payloads FILE", f"{payloads} (default: none, so only the sender is authenticated)")
    start = "of the first sample, in Unix seconds or ISO 8601 (default: the recording's, or now)"
    add("--time T", start, type=_time_s, dest="time_s")
    add = partial(add_option, parser.add_argument_group("the modem, alike at both ends"))
    add("--host", "its waveform; fsk is also MSK, GMSK and GFSK", choices=HOSTS, required=True)
    for option in OPTIONS.values():
        add(option.usage, option.help, option.default, dest=option.name)
    add = partial(add_option, parser.add_argument_group("the channel"))
    add("--offset HZ", "how far it lies above the centre of the samples (default: 0)")
    add("--bandwidth HZ", "its width (default: what the host's options imply)")
    add = partial(add_option, parser)
    add("--rate HZ", "samples a second (default: the file's)", dest="sample_rate_hz")
    add("--format F", "the sample format of IN, where its name does not say")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add_action = partial(actions.add_parser, allow_abbrev=False)
    tag = add_action("tag", help="add a tag to each burst of a recording")
    verify = add_action("verify", help="give a verdict on each burst of a recording")
    for action in tag, verify:
        action.add_argument("recording", metavar="IN", help="bursts with silence or noise between")
    tag.add_argument("output", metavar="OUT", help="as long as IN; a SigMF name keeps the time")
    add_option(tag, "--tag-power P", "linear (default: follows each burst's length)", type=float)
    _add_shared(tag, "the sender's key", "a line of hexadecimal for each burst")
    add = partial(add_option, verify)
    add("--false-accept E", "the probability for one burst", OverlaySettings.false_accept)
    add("--tolerance SECONDS", "how far the clocks may differ", OverlaySettings.tolerance_s)
    add("--patience SECONDS", "how long a burst waits for its payload", OverlaySettings.patience_s)
    add("--state FILE", "remember accepted bursts here (default: only for a pipe)")
    add("--json", "print one JSON object for each burst")
    _add_shared(verify, "a key, or a key ring", "what your decoder gave: any subset, in order")


def _settings(args: argparse.Namespace, recording: Recording) -> OverlaySettings:
    if recording.rate_hz is None:
        raise ParameterError("sample_rate_hz", "must be given, since the recording does not say")
    given = {name: getattr(args, name, None) for name in OverlaySettings.keywords()}
    # Loading takes a second or so, which must not count against a recording that was just tagged.
    now_s = time.time() if args.action == "tag" else args.started_s
    times = args.time_s, recording.time_s, now_s if _is_file(recording) else None
    given |= {
        "sample_rate_hz": recording.rate_hz,
        "time_s": next((each for each in times if each is not None), None),
        "covers": "sender" if args.payloads is None else "payload",
    }
    return OverlaySettings.of(**{name: value for name, value in given.items() if value is not None})


def _is_file(recording: Recording) -> bool:
    return recording.paths[0].is_file()


def _bursts_in(
    recording: Recording, finder: BurstFinder | BurstReceiver
) -> Iterator[list[HostBurst]]:
    yield from map(finder.feed, recording.chunks())
    yield finder.flush()


def _check_count(bursts: int, payloads: list[bytes] | None) -> None:
    if not bursts:
        raise InputError("no burst was found in IN. Check --host and its options, and the gaps.")
    if payloads is not None and len(payloads) != bursts:
        raise InputError(
            f"IN has {bursts} bursts, and --payloads {len(payloads)} lines. Give one line for each."
        )


def _check_bursts(recording: Recording, host: Host, payloads: list[bytes] | None) -> None:
    """Before OUT is touched."""
    count, mismatches = 0, list[str | None]()
    for bursts in _bursts_in(recording, BurstFinder(host)):
        count += len(bursts)
        mismatches += map(host.mismatch, bursts[: _CHECKED_BURSTS - len(mismatches)])
    if mismatches and all(mismatches):
        raise InputError(f"the host's options do not fit IN: {mismatches[0]}. Check them.")
    _check_count(count, payloads)


def _tagged(recording: Recording, tagger: Tagger, payloads: list[bytes]) -> Iterator[Frames]:
    stream, lines = TaggingStream(tagger), iter(payloads)
    for chunk in itertools.chain(recording.chunks(), [None]):
        if chunk is None:
            stream.flush()
        else:
            stream.feed(chunk)
        while stream.bursts:
            stream.tag_next(next(lines, None))
        yield stream.take(stream.held)


def _tag(args: argparse.Namespace, recording: Recording, payloads: list[bytes] | None) -> None:
    tagger, path = Tagger(load_key(args.key), _settings(args, recording)), Path(args.output)
    written = [("OUT", each) for each in written_paths(path)]
    read = [("--key", Path(args.key)), *(("IN", each) for each in recording.paths)]
    check_writable(written)
    refuse_overwriting(written, [*read, ("--payloads", Path(args.payloads or args.key))])
    if _is_file(recording):
        _check_bursts(recording, tagger.host, payloads)
    settings, peak = tagger.settings, 0.0
    # A name such as `out.iq` says no format, so the input's goes on.
    form = (
        args.format
        if not format_from_name(path) and path.suffix == recording.paths[0].suffix
        else None
    )
    writer = RecordingWriter(
        path, settings.sample_rate_hz, recording.freq_hz, form, settings.time_s
    )
    with contextlib.closing(writer):
        for samples in _tagged(recording, tagger, payloads or []):
            writer.write(samples)
            peak = max(peak, np.abs(samples.view(np.float32)).max(initial=0))
    _check_count(tagger.tagged + tagger.untagged, payloads)
    if not tagger.tagged:
        raise InputError(f"every burst is {TOO_SHORT}, so OUT has none. Send longer packets.")
    if peak > 1 and writer.clips:
        _log.warning("OUT's samples pass full scale, where a tag is cut off. Lower IN's level")
    start = "" if settings.time_s is None else f", from --time {format_time(settings.time_s)}"
    say(f"Tagged {tagger.tagged} of {tagger.tagged + tagger.untagged} bursts{start}.")


def _print(verdict: Verdict, table: Table | None) -> None:
    if table is None:
        payload = None if verdict.payload is None else verdict.payload.hex()
        print_json({"version": 1, **verdict.fields(), "payload": payload})
        return
    note = verdict.reason or f"{'the payload and ' * (verdict.covers == 'payload')}the sender"
    table.add(
        verdict.verdict,
        format_number(verdict.p_value, ".1e"),
        verdict.sample,
        format_number(verdict.snr_db, ".1f"),
        ": ".join(filter(None, (verdict.sender, note))),
    )


def _verify(args: argparse.Namespace, recording: Recording, payloads: list[bytes] | None) -> None:
    ring, settings = KeyRing.of(args.key), _settings(args, recording)
    state = state_for(args.state, is_live=not _is_file(recording))
    verifier = OverlayVerifier(ring, settings, state, is_live=False)
    diagnosis, table = Diagnosis(ring, settings), None if args.json else Table(_COLUMNS)
    with contextlib.closing(verifier.files):
        for payload in payloads or []:
            verifier.payloads.add(payload)
        verifier.payloads.close()
        for bursts in _bursts_in(recording, BurstReceiver(settings)):
            verifier.add_bursts(bursts)
            verdicts = [verdict for verdict, _ in verifier.verdicts()]
            diagnosis.add(bursts, verdicts)
            for verdict in verdicts:
                _print(verdict, table)
    counts = diagnosis.counts
    text = format_counts(counts) or "no bursts"
    if payloads and (refused := len(payloads) - counts[ACCEPTED]):
        text += f"; {refused} of the payloads not authenticated"
    cause = diagnosis.likely_cause()
    say(f"Bob: {text}." + (f" Likely cause: {cause}." if cause else ""))


def run(args: argparse.Namespace) -> None:
    payloads = None if args.payloads is None else read_payloads(Path(args.payloads))
    recording = open_recording(args.recording, args.format, args.sample_rate_hz)
    (_tag if args.action == "tag" else _verify)(args, recording, payloads)
