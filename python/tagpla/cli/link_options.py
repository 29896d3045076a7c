"""The options that `alice` and `bob` share, and the checks that come before a radio opens."""

import argparse
import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from ..core.keyfile import load_key
from ..core.ring import KeyRing, load_keys
from ..link.pulse import Rates
from ..link.settings import LinkSettings
from ..link.state import IN_MEMORY, StateFile, state_path
from ..params import COVERS, DEFAULT_SYMBOL_RATE_HZ
from ..radio.address import open_radio, recording_in
from ..radio.file import writing_rate_hz
from ..radio.interface import RadioOptions
from ..radio.recordings import written_paths
from ..radio.stations import Station
from ..verdicts import Verdict
from .file_checks import NamedFile, check_writable, refuse_overwriting
from .output import say
from .settings_options import add_settings, settings_from

Role = Literal["alice", "bob"]


def add_rates(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--rate",
        dest="sample_rate_hz",
        type=float,
        metavar="HZ",
        help="the radio's or file's sample rate (default: the file's own, or 2e6)",
    )
    add(
        "--symbol-rate",
        dest="symbol_rate_hz",
        type=float,
        default=DEFAULT_SYMBOL_RATE_HZ,
        metavar="HZ",
        help="default: 500e3",
    )
    add("--format", metavar="F", help="a file's sample format, where its name does not say")


def add_frame_options(parser: argparse.ArgumentParser, role: Role) -> None:
    add = parser.add_argument
    add_settings(parser, with_target=role == "bob")
    add(
        "--covers",
        choices=COVERS,
        default=LinkSettings.covers,
        help="what the tag vouches for; `sender` needs no payload decoding (default: %(default)s)",
    )
    add("--schedule", type=int, default=1, metavar="N", help="tag one frame in N (default: 1)")


def add_link(parser: argparse.ArgumentParser, role: Role) -> None:
    add = parser.add_argument
    add("--scheme", choices=("sca", "tbcr"), required=True)
    add("--key", required=True, metavar="FILE", help="a key, or for Bob a key ring")
    add("--radio", required=True, help="file:PATH, zmq:, uhd:ARGS, soapy:ARGS or hackrf")
    add("--freq", dest="freq_hz", type=float, metavar="HZ", help="the centre frequency")
    add("--gain", dest="gain_db", type=float, metavar="DB", help="default: the driver's")
    add("--antenna", metavar="NAME", help="default: the driver's")
    add_rates(parser)
    add_frame_options(parser, role)
    add("--state", metavar="FILE", help="SCA's counters (default: under ~/.local/state/tagpla)")


def link_from(args: argparse.Namespace) -> LinkSettings:
    return LinkSettings(args.scheme, settings_from(args), args.covers, args.schedule)


def verdict_line(verdict: Verdict, link: LinkSettings) -> dict[str, Any]:
    """Bob's JSON line. It names his settings, so that a report needs nothing else."""
    settings = vars(link.settings) | {"false_accept": link.settings.target}
    return {
        "version": 1,
        **verdict.fields(),
        "scheme": link.scheme,
        **settings,
        "schedule": link.schedule,
    }


@contextlib.contextmanager
def open_station(
    args: argparse.Namespace,
    role: Role,
    read: Sequence[NamedFile] = (),
    written: Sequence[NamedFile] = (),
) -> Iterator[Station]:
    """Opening a radio can transmit or empty a file, so all that can be checked comes first."""
    key, link = (load_keys if role == "bob" else load_key)(args.key), link_from(args)
    if args.sample_rate_hz is not None:
        Rates(args.sample_rate_hz, args.symbol_rate_hz)
    recording = recording_in(args.radio)
    # A recording is old by nature, so reading one must not spend counters that are kept.
    state = args.state or (IN_MEMORY if recording and role == "bob" else None)
    members = KeyRing.of(key).members()[:1] if link.scheme == "sca" else []
    state_file = next((state_path(state, member.fingerprint, role) for member in members), None)

    read, written = [("--key", Path(args.key)), *read], [*written]
    if recording and role == "alice":
        Rates(writing_rate_hz(Path(recording), args.sample_rate_hz), args.symbol_rate_hz)
        written += [("--radio", path) for path in written_paths(recording)]
    check_writable(written)
    if state_file:
        written.append(("--state", state_file))
    refuse_overwriting(written, read)
    StateFile(state_file, role).close()

    options = RadioOptions(
        args.sample_rate_hz,
        args.freq_hz,
        args.gain_db,
        args.antenna,
        args.format,
        args.symbol_rate_hz,
    )
    is_two_way = link.scheme == "tbcr"
    radio = open_radio(
        args.radio, options, role, is_two_way or role == "bob", is_two_way or role == "alice"
    )
    with contextlib.closing(radio):
        if role == "bob":
            refuse_overwriting(written, [("--radio", path) for path in radio.paths])
        yield Station(key, link, radio, args.symbol_rate_hz, state)


def summarize(station: Station, text: str) -> None:
    overflows = station.radio.overflows
    say(text + (f" The radio dropped samples {overflows} times." if overflows else ""))
