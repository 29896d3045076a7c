"""The options of `overlay tag` and `overlay verify`, and the settings that they make."""

import argparse
import contextlib
import logging
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ...errors import InputError
from ...overlay.hosts import HOSTS, OPTIONS
from ...overlay.hosts.host import Option, as_typed
from ...overlay.settings import OverlaySettings
from ...recordings.timestamps import parse_time
from ..options import add_gains, add_option, hertz

_log = logging.getLogger(__name__)

#: The exit status of `--strict`.
NOTHING_ACCEPTED = 3
#: Nothing is lost by waiting on a file, and a decoder may take some seconds to start.
FILE_PATIENCE_S = 10.0
#: Scripts may give these with any host, since earlier releases let them.
_ALWAYS_ALLOWED = ("fft_length", "prefix_length", "symbol_rate_hz", "roll_off")
_PLACES = "a recording, a pipe, - for standard {}, zmq:, uhd:ARGS, soapy:ARGS or hackrf"


def _time_s(text: str) -> float:
    with contextlib.suppress(ValueError):
        return float(text)
    if (time_s := parse_time(text)) is None:
        raise argparse.ArgumentTypeError("must be Unix seconds, or such as 2026-05-04T12:00:00Z")
    return time_s


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(hertz, re.split(r"[,/]", text)))


def _add_host_option(add: Callable[..., None], option: Option) -> None:
    """Its default is left to the settings, so that a flag which was given can be told."""
    more: dict[str, Any] = {}
    if option.choices:
        more["choices"] = option.choices
    elif option.size > 1:
        more["type"] = _numbers
    elif option.limits:
        more["type"] = int if option.limits.is_whole else float
    text = option.help
    if option.default is not None:
        text += f" (default: {as_typed(option.default)})"
    add(option.usage, text, dest=option.name, **more)


def check_host_options(args: argparse.Namespace) -> None:
    """Name each flag that the host does not take."""
    kind = HOSTS[args.host]
    for option in OPTIONS.values():
        if option in kind.options or getattr(args, option.name) is None:
            continue
        hosts = " or ".join(name for name, host in HOSTS.items() if option in host.options)
        complaint = f"{option.flag} is for --host {hosts}, not {args.host}"
        if option.name not in _ALWAYS_ALLOWED:
            raise InputError(f"{complaint}. Leave it out, or change the host.")
        _log.warning("%s, and has no effect", complaint)
    if args.framing and args.payloads is not None:
        raise InputError("--framing reads each payload from the signal. Leave out --payloads.")


def _add_shared(parser: argparse.ArgumentParser, transmits: bool) -> None:
    add = partial(add_option, parser.add_argument_group("the modem, alike at both ends"))
    add(
        "--host",
        "its waveform; fsk is also MSK, GMSK and GFSK, and afsk is audio",
        choices=HOSTS,
        required=True,
    )
    for option in OPTIONS.values():
        _add_host_option(add, option)
    add = partial(add_option, parser.add_argument_group("the channel"))
    add("--freq HZ", "its frequency: on a radio, or in a recording that gives its centre")
    add("--offset HZ", "how far it lies above the centre of the samples (default: 0)")
    add("--bandwidth HZ", "its width (default: what the host's options imply)")
    add = partial(add_option, parser)
    add("--rate HZ", "samples a second (default: the file's or radio's)", dest="sample_rate_hz")
    add("--format F", "a file's or pipe's sample format, where its name does not say (audio: s16)")
    add_gains(parser, transmits)
    add("--antenna NAME", "the port to use (default: the driver's)")


def _add_tag(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    parser.add_argument("output", metavar="OUT", help=_PLACES.format("output"))
    start = "of the first sample, in Unix seconds or ISO 8601 (default: now)"
    add("--time T", start, type=_time_s, dest="time_s")
    add("--tag-power P", "linear (default: follows each burst's length)", type=float)
    add("--key FILE", "the sender's key", required=True)
    add(
        "--payloads FILE",
        "a line of hexadecimal for each packet, from a file or pipe (default: none, so only the "
        "sender is authenticated)",
    )
    add("--strict", f"exit with status {NOTHING_ACCEPTED} if stopped before any burst was tagged")


def _add_verify(parser: argparse.ArgumentParser) -> None:
    add = partial(add_option, parser)
    start = "of the first sample, in Unix seconds or ISO 8601 (default: the recording's, or now)"
    add("--time T", start, type=_time_s, dest="time_s")
    add("--tolerance SECONDS", "how far the clocks may differ", OverlaySettings.tolerance_s)
    add("--false-accept E", "the probability for one burst", OverlaySettings.false_accept)
    add("--key FILE", "a key, or a key ring", required=True)
    add("--state FILE", "remember accepted bursts here (default: only for a pipe or radio)")
    add(
        "--payloads FILE",
        "what your decoder gives, as lines of HEX or HEX from NAME, from a file or pipe (default: "
        "none, so only the sender is authenticated)",
    )
    add(
        "--patience SECONDS",
        f"how long a burst waits for its payload (default: {OverlaySettings.patience_s:g}, or "
        f"{FILE_PATIENCE_S:g} if IN is a file)",
    )
    add("--json", "print one JSON object for each burst")
    add("--strict", f"exit with status {NOTHING_ACCEPTED} if nothing was accepted")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    add_action = partial(actions.add_parser, allow_abbrev=False)
    tag = add_action("tag", help="add a tag to each burst")
    verify = add_action("verify", help="give a verdict on each burst")
    for action, add_own in (tag, _add_tag), (verify, _add_verify):
        action.add_argument("recording", metavar="IN", help=_PLACES.format("input"))
        add_own(action)
        _add_shared(action, transmits=action is tag)


def settings_from(args: argparse.Namespace, **found: Any) -> OverlaySettings:
    """The settings that the flags give. What was `found` out about the samples beats them."""
    given = {name: getattr(args, name, None) for name in OverlaySettings.keywords()}
    has_payloads = args.payloads is not None or args.framing
    given |= found | {"covers": "payload" if has_payloads else "sender"}
    return OverlaySettings.of(**{name: value for name, value in given.items() if value is not None})
