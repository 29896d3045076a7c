"""Where a recording's samples lie, whatever holds them, and what that container says of them."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from .formats import SampleFormat

MAX_HZ = 1e12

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


@dataclass(frozen=True)
class Dataset:
    """`paths[0]` holds the samples. `open` gives the stream in which `spans` are measured.

    A rate or frequency of zero is unknown, like `None`. `gain` brings full scale to 1.0.
    """

    paths: tuple[Path, ...]
    open: Callable[[], AbstractContextManager[IO[bytes]]]
    spans: tuple[Span, ...] = (Span(),)
    sample_format: SampleFormat | None = None
    rate_hz: float | None = None
    freq_hz: float | None = None
    gain: int = 1

    def blocks(self, block_bytes: int) -> Iterator[bytes]:
        """Yield the sample bytes, at most `block_bytes` at a time."""
        with self.open() as stream:
            for start, left in self.spans:
                if start:
                    stream.seek(start)
                while block := stream.read(block_bytes if left is None else min(left, block_bytes)):
                    yield block
                    left = None if left is None else left - len(block)


def opener(path: Path) -> Callable[[], IO[bytes]]:
    """Return a function that opens `path` unbuffered, so that a pipe hands over what it has."""
    return lambda: path.open("rb", buffering=0)
