"""The text that gives a payload for each burst: a line of `HEX`, or of `HEX from NAME`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..errors import Fault, InputError
from ..files import content_of, is_stream, lines_as_they_come, read_text
from ..handover import Handover
from ..keys.ring import name_fault
from ..quoting import reason
from ..tally import Tally

_MAX_FILE_BYTES = 1 << 28
_MAX_LINE_CHARACTERS = 1 << 20
#: Of a pipe's lines, those that are read ahead; and so the most that are handed on at once.
_MAX_WAITING_LINES = 1024
_SEPARATORS = r"[\s,;:\"'-]+"


class PayloadLine(NamedTuple):
    """What one line says."""

    #: `None` if the line could not be read.
    data: bytes | None
    #: Anyone can claim a name, so this only chooses the key to try.
    claimed_sender: str | None = None


_BAD_LINE, _NO_LINE = PayloadLine(None), PayloadLine(None)


def parse_line(line: str) -> PayloadLine | None:
    """`None` for a blank line or a `#` comment. Bytes may be parted, or begin with 0x."""
    text = content_of(line)
    # A spreadsheet may put a whole line in quotes, and add empty cells.
    if quoted := re.fullmatch(r'"((?:[^"]|"")*)"[,; ]*', text):
        text = quoted[1].replace('""', '"')
    hexadecimal, *claim = re.split(r"\bfrom\b[\s,;:]*", text, maxsplit=1, flags=re.IGNORECASE)
    words = [word.removeprefix("0x") for word in re.split(_SEPARATORS, hexadecimal.lower()) if word]
    if not (words or claim):
        return None
    if not (words and all(re.fullmatch(r"([0-9a-f]{2})+", word) for word in words)):
        raise InputError("a payload must be pairs of hexadecimal digits")
    if claim and (fault := name_fault(claim[0])):
        raise InputError(f"after `from`, {fault}")
    return PayloadLine(bytes.fromhex("".join(words)), claim[0] if claim else None)


def read_payloads(path: Path) -> list[PayloadLine]:
    """All the lines of the file `path`. A bad one is an error, since it can be mended."""
    lines = []
    for number, text in enumerate(read_text(path, "payload file", _MAX_FILE_BYTES).splitlines(), 1):
        try:
            line = parse_line(text)
        except InputError as error:
            raise InputError(f"{str(path)!r}, line {number}: {error}.") from None
        if line:
            lines.append(line)
    return lines


class PayloadFeed:
    """The lines of `path`: a file's all at once, and a pipe's as they come."""

    def __init__(self, path: Path) -> None:
        self.is_live = is_stream(path)
        #: All of a file's lines, and none of a pipe's.
        self.known = [] if self.is_live else read_payloads(path)
        #: Of the lines that have been taken, those with a payload and those that were unreadable.
        self.good_lines = self.bad_lines = 0
        self.has_ended = False
        self._coming: Handover[PayloadLine] = Handover(_MAX_WAITING_LINES)
        if self.is_live:
            self._coming.read_ahead(_live_lines(path))

    def take(self, wait_s: float = 0.0) -> list[PayloadLine]:
        """The lines that have come since the last call. It waits up to `wait_s` for the first."""
        if self.has_ended:
            return []
        if self.is_live:
            lines = self._take_live(wait_s)
        else:
            lines, self.has_ended = self.known, True
        bad_lines = sum(line.data is None for line in lines)
        self.bad_lines += bad_lines
        self.good_lines += len(lines) - bad_lines
        return lines

    def _take_live(self, wait_s: float) -> list[PayloadLine]:
        lines: list[PayloadLine] = []
        while len(lines) < _MAX_WAITING_LINES:
            line = self._coming.take(_NO_LINE, 0 if lines else wait_s)
            if line is None or line is _NO_LINE:
                self.has_ended = line is None
                break
            lines.append(line)
        return lines

    def close(self) -> None:
        """Stop reading."""
        self._coming.close()


def _live_lines(path: Path) -> Iterator[PayloadLine]:
    """A running decoder cannot take a line back, so a bad one costs only itself."""
    tally = Tally()
    try:
        for text in lines_as_they_come(path, _MAX_LINE_CHARACTERS):
            try:
                if text is None:
                    raise InputError("it is too long")
                if line := parse_line(text):
                    yield line
            except InputError as error:
                tally.add(f"a line of payloads was skipped: {error}")
                yield _BAD_LINE
    except OSError as error:
        raise Fault(f"cannot read payloads from {str(path)!r}: {reason(error)}") from None
