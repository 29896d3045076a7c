"""Where a recording's samples lie, whatever holds them, and what that container says of them."""

import lzma
import math
import tarfile
import zipfile
import zlib
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from ..files import open_binary
from .formats import SampleFormat

MAX_HZ = 1e12
#: Where samples are missing: the next one's number, and its time in seconds after the very first.
Breaks = tuple[tuple[int, float], ...]

#: What reading a damaged file or archive can raise.
READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


class Flags(NamedTuple):
    """What the user said of a recording."""

    sample_format: SampleFormat | None
    rate_hz: float | None


class Span(NamedTuple):
    """A run of sample bytes. With no `size`, it goes on to the end of the file."""

    start: int = 0
    size: int | None = None


class Spans:
    """Any number of spans, in 16 bytes each."""

    def __init__(self) -> None:
        self._starts, self._sizes = array("q"), array("q")

    def add(self, start: int, size: int) -> None:
        if size:
            self._starts.append(start)
            self._sizes.append(size)

    def __iter__(self) -> Iterator[Span]:
        return map(Span, self._starts, self._sizes)


@dataclass(frozen=True)
class Dataset:
    """`paths[0]` holds the samples. `open` gives the stream in which `spans` are measured.

    A rate or frequency of zero is unknown, like `None`. `gain` brings full scale to 1.0.
    """

    paths: tuple[Path, ...]
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    spans: Iterable[Span] = (Span(),)
    sample_format: SampleFormat | None = None
    rate_hz: float | None = None
    freq_hz: float | None = None
    gain: int = 1
    #: Of the whole stream, in hexadecimal.
    sha512: str | None = None
    #: Of the first sample, in Unix seconds.
    time_s: float | None = None
    breaks: Breaks = ()

    def blocks(self, block_bytes: int) -> Iterator[bytes]:
        """Yield the sample bytes, at most `block_bytes` at a time."""
        gathered = bytearray()
        with self.open() as stream:
            for start, size in self.spans:
                if start:
                    stream.seek(start)
                left = math.inf if size is None else size
                while block := stream.read(int(min(left, block_bytes - len(gathered)))):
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


def opener(path: Path) -> Callable[[], IO[bytes]]:
    """Return a function that opens `path` unbuffered, so that a pipe hands over what it has."""
    return lambda: open_binary(path, "rb", buffering=0)
