"""IN or OUT as a radio: telling one from a path, and tuning it."""

import argparse
import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError, ParameterError
from ...files import expand_path
from ...overlay.hosts import HOSTS
from ...params import DEFAULT_RATE_HZ
from ...quoting import plain
from ...radio.address import kind_of, open_radio, recording_in
from ...radio.interface import Radio, RadioOptions
from ..options import front_end_from
from ..output import say
from .arguments import settings_from

_log = logging.getLogger(__name__)

_HARDWARE = "uhd", "soapy", "hackrf"
_HARDWARE_FLAGS = {
    "tx_gain_db": "--tx-gain",
    "rx_gain_db": "--rx-gain",
    "gain_db": "--gain",
    "amplifier": "--amplifier",
    "antenna": "--antenna",
}
_CHANNEL_FLAGS = {"freq_hz": "--freq", "offset_hz": "--offset", "bandwidth_hz": "--bandwidth"}
# As shares of the sample rate. Such a channel clears both DC and the edge of a radio's filters.
_USUAL_OFFSET = 0.2
_MAX_OFFSET_WIDTH = 0.3
# In symbol rates. A host with none fills the band.
_USUAL_WIDTH = 3


def path_in(place: str) -> Path | None:
    """The file or pipe that IN or OUT names, or `None` for a radio."""
    path = expand_path(place)
    # A file may be called `hackrf`. Unlike `Path`'s method, this raises no error for a long name.
    if os.path.isfile(path):  # noqa: PTH113
        return Path(path)
    if kind_of(place) in ("zmq", *_HARDWARE):
        return None
    return Path(recording_in(place) or path)


def is_hardware(place: str) -> bool:
    """Whether IN or OUT names a device with a tuner."""
    return path_in(place) is None and kind_of(place) in _HARDWARE


def _check_audio(args: argparse.Namespace, places: list[str]) -> None:
    if not all(map(path_in, places)):
        raise InputError(
            f"--host {args.host} takes audio, from a file or a pipe, and a radio's samples are IQ. "
            "Put an FM demodulator or modulator between them, or give --host fsk."
        )
    for name, flag in _CHANNEL_FLAGS.items():
        if getattr(args, name) is not None:
            raise InputError(f"{flag} is for IQ samples. For audio, --tones says where it lies.")


def check_flags(args: argparse.Namespace) -> None:
    """Refuse two devices, and name the flags that are for a device where there is none."""
    places = [args.recording, args.output] if args.action == "tag" else [args.recording]
    if HOSTS[args.host].is_audio:
        _check_audio(args, places)
    devices = sum(map(is_hardware, places))
    if devices > 1:
        raise InputError(
            "IN and OUT are both on the air at --freq, so IN would hear OUT. Give your modem's "
            "samples as a file, a pipe or zmq:"
        )
    for name, flag in _HARDWARE_FLAGS.items():
        value = getattr(args, name, None)
        if not devices and value is not None and value is not False:
            _log.warning("%s has no effect, since no radio hardware is named", flag)


def _width_hz(args: argparse.Namespace, rate_hz: float) -> float:
    settings = settings_from(args, sample_rate_hz=rate_hz)
    width_hz: float = settings.bandwidth_hz or _USUAL_WIDTH * (args.symbol_rate_hz or rate_hz)
    return min(width_hz, rate_hz)


def listening_offset_hz(args: argparse.Namespace) -> float | None:
    """Where to put the channel in the samples of the radio IN: beside its DC, if there is room."""
    if args.offset_hz is not None or not is_hardware(args.recording):
        offset_hz: float | None = args.offset_hz
        return offset_hz
    # No radio's usual rate is lower.
    rate_hz = args.sample_rate_hz or DEFAULT_RATE_HZ
    if _width_hz(args, rate_hz) > _MAX_OFFSET_WIDTH * rate_hz:
        return None
    return round(_USUAL_OFFSET * rate_hz)


@contextlib.contextmanager
def _named(argument: str) -> Iterator[None]:
    """The radios' errors speak of `--radio`, which here is `argument`."""
    try:
        yield
    except InputError as error:
        if "--radio" not in str(error):
            raise
        raise InputError(str(error).replace("--radio", argument)) from None


def open_named(
    args: argparse.Namespace, argument: str, rate_hz: float | None, offset_hz: float | None
) -> Radio:
    """Open the radio that `argument`, IN or OUT, names, with the channel `offset_hz` off centre."""
    transmits, offset_hz = argument == "OUT", offset_hz or 0.0
    address = args.output if transmits else args.recording
    counts_in_samples = args.symbol_rate_hz is None and args.spreading_factor is None
    if kind_of(address) in _HARDWARE and rate_hz is None and counts_in_samples:
        raise ParameterError("sample_rate_hz", "must be given, since the host counts in samples")
    width_hz = _width_hz(args, rate_hz or DEFAULT_RATE_HZ)
    front_end = front_end_from(args) | {"bandwidth_hz": None} if is_hardware(address) else {}
    options = RadioOptions(
        rate_hz,
        None if args.freq_hz is None else args.freq_hz - offset_hz,
        # The analog filter is chosen to pass a signal of this rate, this far from the centre.
        symbol_rate_hz=args.symbol_rate_hz or width_hz,
        search_hz=abs(offset_hz) + width_hz / 2,
        may_oversample=rate_hz is not None and rate_hz < DEFAULT_RATE_HZ,
        **front_end,
    )
    with _named(argument):
        radio = open_radio(
            address, options, "alice" if transmits else "bob", not transmits, transmits
        )
    for line in radio.settings:
        say(plain(line))
    return radio
