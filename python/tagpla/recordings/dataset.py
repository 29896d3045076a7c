"""Where a recording's samples lie, whatever holds them, and what that container says of them."""

import logging
import lzma
import tarfile
import zipfile
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, NamedTuple

from ..errors import InputError
from ..files import open_binary
from ..quoting import plain
from .formats import SampleFormat

_log = logging.getLogger(__name__)

MAX_HZ = 1e12
RETUNED = "was retuned while it was recorded; reading it as one stream"
#: Where samples are missing: the next one's number, and its time in seconds after the very first.
Breaks = tuple[tuple[int, float], ...]
#: A run of sample bytes: its start, and its size.
Span = tuple[int, int]
#: As a size: up to the end of the file.
THE_REST = 2**63 - 1
Opener = Callable[[], AbstractContextManager[IO[bytes]]]

#: What reading a damaged file or archive can raise.
READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Flags(NamedTuple):
    """What the user said of a recording."""

    sample_format: SampleFormat | None
    rate_hz: float | None
    #: Whether it must be real audio, and not I and Q.
    is_audio: bool = False


class Spans:
    """Any number of spans, in 16 bytes each."""

    def __init__(self) -> None:
        self._starts, self._sizes = array("q"), array("q")

    def add(self, start: int, size: int) -> None:
        if size:
            self._starts.append(start)
            self._sizes.append(size)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._starts, self._sizes, strict=True)


@dataclass(frozen=True)
class Dataset:
    """`paths[0]` holds the samples, and `spans` are measured in it or in its archived `member`.

    A rate or frequency of zero is unknown, like `None`. `gain` brings full scale to 1.0.
    """

    paths: tuple[Path, ...]
    spans: Iterable[Span] = ((0, THE_REST),)
    sample_format: SampleFormat | None = None
    rate_hz: float | None = None
    freq_hz: float | None = None
    #: Of the whole stream, in hexadecimal.
    sha512: str | None = None
    #: Of the first sample, in Unix seconds.
    time_s: float | None = None
    breaks: Breaks = ()
    member: Opener | None = None
    gain: int = 1

    def stored_spans(self) -> list[Span]:
        """The spans, cut off at the end of the file. Only for a file that is no pipe or archive."""
        end = self.paths[0].stat().st_size
        return [(start, min(size, end - start)) for start, size in self.spans if start < end]

    def part(self, skipped: int, size: int) -> "Dataset":
        """Only the `size` sample bytes after the first `skipped`."""
        spans = []
        for start, length in self.spans:
            if skipped < length and size:
                spans.append((start + skipped, min(length - skipped, size)))
                size -= spans[-1][1]
            skipped = max(skipped - length, 0)
        return replace(self, spans=spans, sha512=None)

    def blocks(self, block_bytes: int) -> Iterator[bytes]:
        """Yield the sample bytes, at most `block_bytes` at a time."""
        gathered = bytearray()
        # With no buffer, a pipe hands over what it has.
        with self.member() if self.member else open_binary(self.paths[0], "rb", 0) as stream:
            for start, left in self.spans:
                if start:
                    stream.seek(start)
                while block := stream.read(min(left, block_bytes - len(gathered))):
                    left -= len(block)
                    if not gathered and left:
                        yield block
                        continue
                    # Short spans go together, since each block has a cost downstream.
                    gathered += block
                    if len(gathered) == block_bytes:
                        yield bytes(gathered)
                        gathered.clear()
        if gathered:
            yield bytes(gathered)


def refusal(path: Path, complaint: str) -> InputError:
    return InputError(f"{plain(path)} {complaint}")


def warn(path: Path, complaint: str) -> None:
    _log.warning("%s %s", plain(path), complaint)
