"""Times in ISO 8601, which Python reads in full only from 3.11."""

import re
from datetime import datetime, timezone

_ISO = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d)"
    r"(?::?(\d\d)(?:[.,](\d+))?)? ?(Z|[+-]\d\d(?::?\d\d)?)?"
)


def parse_time(text: str) -> float | None:
    """Unix seconds, or `None` if it is no time. One with no zone is local, as the standard says."""
    if not (match := _ISO.fullmatch(text.strip().upper())):
        return None
    *fields, fraction, zone = match.groups("0")
    zone = {"0": "", "Z": "+00:00"}.get(zone, f"{zone[:3]}:{zone[3:].lstrip(':') or '00'}")
    try:
        whole = datetime.fromisoformat("{}-{}-{}T{}:{}:{:0>2}".format(*fields) + zone).timestamp()
    except (ValueError, OverflowError, OSError):
        return None
    return whole + float(f"0.{fraction}")


def format_time(time_s: float) -> str:
    return datetime.fromtimestamp(time_s, timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
