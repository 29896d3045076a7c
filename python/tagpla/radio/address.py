"""Opens the radio or recording that a `--radio` string names."""

from typing import Literal

from ..errors import InputError
from ..files import expand_path
from .interface import Radio, RadioOptions

_FORMS = "file:PATH, zmq:, uhd:ARGS, soapy:ARGS or hackrf"


def _split(address: str) -> tuple[str, str]:
    kind, _, rest = address.partition(":")
    return kind.strip().lower(), rest


def kind_of(address: str) -> str:
    return _split(address)[0]


def recording_in(address: str) -> str | None:
    """The path, if `address` names a recording."""
    kind, rest = _split(address)
    return expand_path(rest) if kind == "file" else None


def open_radio(
    address: str,
    options: RadioOptions,
    role: Literal["alice", "bob"],
    receive: bool,
    transmit: bool,
) -> Radio:
    """Open `address` for the directions asked. Nothing is sent until a flowgraph runs.

    Each kind's driver is imported only when it is named, so the others need not be installed.
    """
    kind, rest = _split(address)
    if kind == "file":
        if not rest:
            raise InputError("--radio file: needs a path, as in file:capture.sigmf-data")
        if receive and transmit:
            raise InputError(
                "a recording cannot answer, and this scheme both sends and receives. "
                "Use --radio zmq: or a real radio, or --scheme sca"
            )
        from .file import FileRadio

        return FileRadio(expand_path(rest), options, transmit)
    if kind == "zmq":
        from .zmq import ZmqRadio

        return ZmqRadio(rest, options, role, receive, transmit)
    if kind == "uhd":
        from .uhd import UhdRadio

        return UhdRadio(rest, options, receive, transmit)
    if kind in ("soapy", "hackrf"):
        from .soapy import SoapyRadio

        arguments = rest if kind == "soapy" else f"driver=hackrf,{rest}"
        return SoapyRadio(arguments, options, receive, transmit)
    hint = "" if ":" in address or not address else ". For a recording, put file: before its path"
    raise InputError(f"--radio must be {_FORMS}, not {address!r}{hint}")
