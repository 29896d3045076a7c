"""Reads the small text files that users keep, however their editor saved them."""

import codecs
from pathlib import Path

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Editors and web pages slip these in, and nobody can see them.
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x00\x1a"))


def read_lines(path: Path, what: str, most_bytes: int) -> list[str]:
    """The lines of `path` in lower case, without `#` comments, stray blanks or empty lines."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the {what} {str(path)!r}: {error.strerror}. Check the path."
        ) from None
    if len(data) > most_bytes:
        raise InputError(f"{str(path)!r} is too large to be a {what}. Check the path.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    # Only ASCII carries meaning, so comments may be in any code page, and dropping the zeros
    # reads UTF-16 that has no mark.
    text = data.decode(encoding, errors="replace").translate(_INVISIBLE).lower()
    lines = (" ".join(line.partition("#")[0].split()) for line in text.splitlines())
    return [line for line in lines if line]
