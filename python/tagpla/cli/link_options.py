"""The options that `alice` and `bob` share, and the checks that come before a radio opens."""

import argparse
import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from ..files import is_stream
from ..flowgraphs.endpoints import Endpoint
from ..keys.key_file import load_key
from ..keys.ring import KeyRing, load_keys
from ..keys.state import StateFile, state_path
from ..link.frame.pulse import Rates
from ..link.frame.settings import LinkSettings
from ..link.frame.sweep import read_point
from ..params import COVERS, DEFAULT_SYMBOL_RATE_HZ
from ..quoting import plain
from ..radio.address import open_radio, recording_in
from ..radio.file import writing_rate_hz
from ..radio.interface import RadioOptions
from ..recordings import written_paths
from ..verdicts.verdict import Verdict
from .file_checks import NamedFile, check_writable, refuse_overwriting, state_for
from .options import add_front_end, add_option, add_settings, front_end_from
from .output import say

Role = Literal["alice", "bob"]
_SETTINGS_IN_JSON = "scheme", "profile", "length", "tag_power", "schedule"


def add_rates(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    add("--rate HZ", "samples a second (default: the radio's or file's)", dest="sample_rate_hz")
    add("--symbol-rate HZ", "symbols a second, the same at both ends", DEFAULT_SYMBOL_RATE_HZ)
    add("--format F", "a file's sample format, where its name does not say")


def add_frame_options(parser: argparse.ArgumentParser, role: Role) -> None:
    add = partial(add_option, parser)
    add_settings(parser, LinkSettings.profile, with_target=role == "bob")
    add("--covers", "what is authenticated", LinkSettings.covers, choices=COVERS)
    add("--schedule N", "tag one frame in N", LinkSettings.schedule)
    add("--min-snr DB", "lengthen bursts so that they are found down to this SNR, from -20")
    usual = "2" if role == "alice" else "either, until a key has sent 2"
    add("--frame-version 1|2", f"1 is for a peer of the first release (default: {usual})", type=int)


def add_link(parser: argparse.ArgumentParser, role: Role) -> None:
    add = partial(add_option, parser)
    add(
        "--scheme",
        "sca is one-way, and tbcr is challenge-response",
        choices=("sca", "tbcr"),
        required=True,
    )
    add("--key FILE", "a key, or for Bob a key ring", required=True)
    add("--radio RADIO", "file:PATH, zmq:, uhd:ARGS, soapy:ARGS or hackrf", required=True)
    add("--freq HZ", "the signal's frequency, which in a recording may be off its centre")
    if role == "bob":
        add("--offset HZ", "the same from the centre, for a recording that does not give that")
    add("--search HZ", "the largest carrier offset to look for", LinkSettings.search_hz)
    add_front_end(parser)
    add_rates(parser)
    add_frame_options(parser, role)
    add("--state FILE", "the counters that must outlast a restart (default: in your state folder)")


def link_from(args: argparse.Namespace) -> LinkSettings:
    given = {f.name: getattr(args, f.name, None) for f in fields(LinkSettings)}
    return LinkSettings(**{name: value for name, value in given.items() if value is not None})


def verdict_line(verdict: Verdict, link: LinkSettings) -> dict[str, Any]:
    """Bob's JSON line. It names his settings, so that a report needs nothing else."""
    settings = {name: getattr(link, name) for name in _SETTINGS_IN_JSON}
    line = {"version": 1, **verdict.fields(), **settings, "false_accept": link.target}
    if point := read_point(verdict.payload or verdict.unverified_payload):
        line["sweep"] = point.sweep._asdict() | {"index": point.number}
    return line


def _state(given: str | None, recording: str | None, role: Role) -> str | None:
    """A pipe may be a live radio."""
    if role == "alice":
        return given
    is_live = not recording or is_stream(Path(recording))
    return state_for(given, is_live)


@contextlib.contextmanager
def open_endpoint(
    args: argparse.Namespace,
    role: Role,
    read: Sequence[NamedFile] = (),
    written: Sequence[NamedFile] = (),
) -> Iterator[Endpoint]:
    """Opening a radio can transmit or empty a file, so all that can be checked comes first."""
    key, link = (load_keys if role == "bob" else load_key)(args.key), link_from(args)
    if args.sample_rate_hz is not None:
        Rates(args.sample_rate_hz, args.symbol_rate_hz)
    recording = recording_in(args.radio)
    state = _state(args.state, recording, role)
    members = KeyRing.of(key).members()[:1] if link.scheme == "sca" or role == "bob" else []
    state_file = next((state_path(state, member.fingerprint, role) for member in members), None)

    read, written = [("--key", Path(args.key)), *read], [*written]
    if recording and role == "alice":
        Rates(writing_rate_hz(Path(recording), args.sample_rate_hz), args.symbol_rate_hz)
        written += [("--radio", path) for path in written_paths(recording)]
    check_writable(written)
    if state_file:
        written.append(("--state", state_file))
    refuse_overwriting(written, read)
    if link.scheme == "sca":
        StateFile(state_file, role).close()

    options = RadioOptions(
        args.sample_rate_hz,
        args.freq_hz,
        sample_format=args.format,
        symbol_rate_hz=args.symbol_rate_hz,
        search_hz=link.search_hz,
        offset_hz=getattr(args, "offset_hz", None),
        **front_end_from(args),
    )
    if options.offset_hz is not None and not recording:
        raise InputError("--offset is for a recording. Tune a radio with --freq.")
    is_two_way = link.scheme == "tbcr"
    radio = open_radio(
        args.radio, options, role, is_two_way or role == "bob", is_two_way or role == "alice"
    )
    with contextlib.closing(radio):
        if role == "bob":
            refuse_overwriting(written, [("--radio", path) for path in radio.paths])
        for line in radio.settings:
            say(plain(line))
        yield Endpoint(key, replace(link, sample_rate_hz=radio.rate_hz), radio, state)
