"""Reads what follows `zmq:`: where the two ends meet, and the channel between them."""

import re
from dataclasses import dataclass

from ..checks import check_whole
from ..errors import InputError
from ..files import expand_path
from .address_fields import parse_fields, take_number

_LOOPBACK = "127.0.0.1"
_DEFAULT_PORT = 5555
_PLACE = re.compile(
    r"(?:tcp://)?(?:(?P<host>[A-Za-z0-9_.-]+|\*|\[[0-9A-Fa-f:.]+\]):)?(?P<port>[0-9]{1,9})"
)
# A socket's path holds 104 bytes on some systems, with its ending and a final zero.
_MOST_PATH_BYTES = 98


@dataclass(frozen=True)
class Channel:
    """The impairments that the user asked for. `None` means not given."""

    snr_db: float | None = None
    cfo_hz: float | None = None
    ppm: float | None = None
    dc: float | None = None
    seed: int | None = None

    @property
    def is_clean(self) -> bool:
        return self.snr_db is None and not (self.cfo_hz or self.ppm or self.dc)


@dataclass(frozen=True)
class ZmqAddress:
    """The ZeroMQ endpoint for each direction."""

    to_bob: str
    to_alice: str
    channel: Channel


def parse_zmq_address(text: str, rate_hz: float) -> ZmqAddress:
    place, *options = text.split(",")
    if "=" in place and not place.startswith("ipc://"):
        place, options = "", [place, *options]
    return ZmqAddress(*_endpoints(place.strip()), _channel(parse_fields(options), rate_hz))


def _endpoints(place: str) -> tuple[str, str]:
    if place.startswith("ipc://"):
        path = place.removeprefix("ipc://")
        path = expand_path(path) if path.isprintable() else ""
        if not (path.isprintable() and 0 < len(path.encode()) <= _MOST_PATH_BYTES):
            raise InputError(f"--radio zmq:ipc:// needs a path of 1 to {_MOST_PATH_BYTES} bytes")
        return f"ipc://{path}", f"ipc://{path}.back"
    match = _PLACE.fullmatch(place or str(_DEFAULT_PORT))
    if not match:
        raise InputError(
            f"--radio zmq: takes PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH, not {place!r}"
        )
    host = match["host"] or _LOOPBACK
    port = check_whole("the port in --radio", int(match["port"]), 1, 65534)
    return f"tcp://{host}:{port}", f"tcp://{host}:{port + 1}"


def _channel(fields: dict[str, str], rate_hz: float) -> Channel:
    seed = take_number(fields, "seed", 0, 999_999_999)
    channel = Channel(
        snr_db=take_number(fields, "snr_db", -60, 150, "dB"),
        cfo_hz=take_number(fields, "cfo_hz", -rate_hz / 2, rate_hz / 2, "Hz"),
        ppm=take_number(fields, "ppm", -1000, 1000),
        dc=take_number(fields, "dc", -100, 100),
        seed=None if seed is None else check_whole("seed= in --radio", seed, 0, 999_999_999),
    )
    if fields:
        raise InputError(
            f"--radio zmq: has no option {next(iter(fields))!r}. "
            "It takes snr_db, cfo_hz, ppm, dc and seed"
        )
    return channel
