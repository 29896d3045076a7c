"""Reads a large JSON object a piece at a time, in memory that does not depend on its size."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import IO, Any

#: In characters. Parsed, a value can take thirty times the room of its text.
LONGEST_VALUE = 1 << 21
MOST_VALUES = 4_000_000
_BLANKS = re.compile(r"[ \t\r\n]*")
# Python takes quadratic time over a long whole number.
_DECODER = json.JSONDecoder(parse_int=float)


class _Text:
    def __init__(self, stream: IO[bytes]) -> None:
        head = stream.read(4)
        # Text in a legacy code page can only be in fields that we do not read.
        self._decoder = codecs.getincrementaldecoder(json.detect_encoding(head))("replace")
        self._stream, self._text, self._at = stream, self._decoder.decode(head), 0
        self._has_ended, self._lines_before, self._values = False, 0, 0

    def peek(self) -> str:
        """The next character that is not blank, with room after it for the longest value."""
        while True:
            blanks = _BLANKS.match(self._text, self._at)
            self._at = blanks.end() if blanks else self._at
            if self._has_ended or len(self._text) - self._at > LONGEST_VALUE:
                return self._text[self._at : self._at + 1]
            data = self._stream.read(LONGEST_VALUE // 4)
            self._lines_before += self._text.count("\n", 0, self._at)
            self._text = self._text[self._at :] + self._decoder.decode(data, final=not data)
            self._at, self._has_ended = 0, not data

    def takes(self, mark: str) -> bool:
        is_there = self.peek() == mark
        self._at += is_there
        return is_there

    def expect(self, mark: str) -> None:
        if not self.takes(mark):
            raise self._error(f"expected {mark or 'the end'}", self._at)

    def value(self) -> Any:
        self.peek()
        self._values += 1
        if self._values > MOST_VALUES:
            raise ValueError(f"the metadata has over {MOST_VALUES} entries; remove annotations")
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            is_cut = (
                error.msg.startswith("Unterminated") or error.pos - self._at > LONGEST_VALUE - 9
            )
            if is_cut and not self._has_ended:
                raise ValueError(
                    f"the metadata has a value of over {LONGEST_VALUE >> 20} MiB; shorten it"
                ) from None
            raise self._error(error.msg, error.pos) from None
        except RecursionError:
            raise self._error("nested too deeply", self._at) from None
        return value

    def items(self, closing: str) -> Iterator[None]:
        """Stop before each item of a list or an object that has been opened."""
        if not self.takes(closing):
            yield
            while self.takes(","):
                yield
            self.expect(closing)

    def _error(self, what: str, position: int) -> ValueError:
        line = self._lines_before + self._text.count("\n", 0, position) + 1
        return ValueError(f"the metadata is not JSON (line {line}: {what}); mend or copy it again")


def members_of(stream: IO[bytes]) -> Iterator[tuple[Any, Any, bool]]:
    """Each member's name and value; or for a list, its name with each element, and True."""
    text = _Text(stream)
    if not text.takes("{"):
        text.value()
        return
    for _ in text.items("}"):
        name = text.value()
        text.expect(":")
        if text.takes("["):
            yield from ((name, text.value(), True) for _ in text.items("]"))
        else:
            yield name, text.value(), False
    text.expect("")
