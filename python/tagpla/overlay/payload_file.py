"""The text file that gives a payload for each burst: one line of hexadecimal each."""

import re
from pathlib import Path

from ..errors import InputError
from ..files import content_of, read_text

_MOST_BYTES = 1 << 28


def read_payloads(path: Path) -> list[bytes]:
    """Blank lines and `#` comments are skipped. Bytes may be parted, or begin with 0x."""
    payloads = []
    for number, line in enumerate(read_text(path, "payload file", _MOST_BYTES).splitlines(), 1):
        words = [word for word in re.split(r"[\s,;:\"'-]+", content_of(line).lower()) if word]
        digits = [word.removeprefix("0x") for word in words]
        if not all(re.fullmatch(r"([0-9a-f]{2})+", word) for word in digits):
            raise InputError(
                f"{str(path)!r}, line {number}: a payload must be pairs of hexadecimal digits."
            )
        if digits:
            payloads.append(bytes.fromhex("".join(digits)))
    return payloads
