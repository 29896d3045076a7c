"""Checks what a user gives a live radio: the `name=value` fields of its address, and its rate."""

import contextlib
import logging
import os
from collections.abc import Iterable

from ..checks import check_number
from ..errors import InputError
from ..files import expand_path
from ..params import DEFAULT_RATE_HZ
from .interface import RadioOptions

_log = logging.getLogger(__name__)


def parse_fields(parts: Iterable[str]) -> dict[str, str]:
    """Read the comma-separated parts of an address. A part with no `=` has an empty value."""
    fields: dict[str, str] = {}
    for part in filter(str.strip, parts):
        name, _, value = (text.strip() for text in part.partition("="))
        if not name or "=" in value or not (name + value).isprintable():
            raise InputError(f"--radio has {part!r} where it needs name=value")
        if name in fields:
            raise InputError(f"--radio gives {name!r} twice. Keep one")
        # Some of a driver's fields are paths, such as UHD's `fpga`.
        fields[name] = expand_path(value) if "/" in value or os.sep in value else value
    return fields


def take_number(
    fields: dict[str, str], name: str, low: float, high: float, unit: str = ""
) -> float | None:
    """Remove the field `name` and return its value, or `None` if it is absent."""
    if name not in fields:
        return None
    value: str | float = fields.pop(name)
    # Text that is no number gets the same line as a number out of range.
    with contextlib.suppress(ValueError):
        value = float(value)
    return check_number(f"{name}= in --radio", value, low, high, unit)


def requested_rate_hz(options: RadioOptions) -> float:
    if options.rate_hz is None:
        return DEFAULT_RATE_HZ
    return check_number("--rate", options.rate_hz, 1, 1e10, "Hz")


def warn_unused(kind: str, **flags: object) -> None:
    """Say which of the flags that were given mean nothing to this kind of radio."""
    for name, value in flags.items():
        if value is not None:
            _log.warning("--%s has no effect on the radio %s", name.replace("_", "-"), kind)
