"""Streams of xz, LZMA and bzip2 data, in bounded memory.

`zipfile` inflates all that it has read of such a member at once, which for silence is gigabytes.
`lzma.open` takes as much memory as a file asks for.
"""

import bz2
import copy
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any

from ..errors import InputError

#: `xz -9` needs 65 MiB.
MAX_DICTIONARY_BYTES = 128 << 20
_STEP = 1 << 16
_lzma_decompressor = partial(lzma.LZMADecompressor, memlimit=MAX_DICTIONARY_BYTES)


class _Inflated(io.RawIOBase):
    """What decompressors from `make` give for `head` and then `packed`. It only moves forwards."""

    def __init__(self, packed: IO[bytes], make: Callable[[], Any], head: bytes = b"") -> None:
        self._packed, self._make, self._input = packed, make, head
        self._decompressor, self._position = make(), 0

    def close(self) -> None:
        # Its dictionary is large, and a closed stream may wait long for the garbage collector.
        self._decompressor = None
        super().close()

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, space: Any) -> int:
        data = self._inflate(len(space)) if len(space) else b""
        space[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _inflate(self, most: int) -> bytes:
        data = b""
        while not data:
            if self._decompressor.eof:
                # Parallel compressors write stream after stream, and xz allows zeros between them.
                self._input = self._decompressor.unused_data.lstrip(b"\0")
                while not self._input:
                    if not (more := self._packed.read(_STEP)):
                        return b""
                    self._input = more.lstrip(b"\0")
                self._decompressor = self._make()
            elif self._decompressor.needs_input and not self._input:
                self._input = self._packed.read(_STEP)
                if not self._input:
                    raise EOFError("the compressed data is cut short")
            try:
                data, self._input = self._decompressor.decompress(self._input, most), b""
            except lzma.LZMAError as error:
                if "limit" not in str(error):
                    raise
                raise InputError(
                    f"the archive needs over {MAX_DICTIONARY_BYTES >> 20} MiB of memory to read; "
                    "unpack it first"
                ) from None
        return data

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        target = offset + self._position * (whence == io.SEEK_CUR)
        if whence == io.SEEK_END or target < self._position:
            raise io.UnsupportedOperation("its entries are out of order")
        while self._position < target and self.read(min(target - self._position, 16 * _STEP)):
            pass
        return self._position


class _ZipMember(_Inflated):
    """It ends at its stated size, since LZMA data need not mark its end."""

    _crc = 0

    def __init__(self, packed: IO[bytes], entry: zipfile.ZipInfo) -> None:
        if entry.compress_type == zipfile.ZIP_BZIP2:
            super().__init__(packed, bz2.BZ2Decompressor)
        else:
            # Zip's four bytes of version and size give way to the `.lzma` format's unknown length.
            super().__init__(packed, _lzma_decompressor, packed.read(9)[4:] + b"\xff" * 8)
        self._entry = entry

    def _inflate(self, most: int) -> bytes:
        left = self._entry.file_size - self._position
        data = super()._inflate(min(most, left)) if left else b""
        self._crc = zlib.crc32(data, self._crc)
        if len(data) in (0, left) and self._crc != self._entry.CRC:
            raise zipfile.BadZipFile("an entry's CRC is wrong")
        return data


def open_xz(packed: IO[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Inflated(packed, _lzma_decompressor))


def open_zip_member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> IO[bytes]:
    """One that is compressed with bzip2 or LZMA."""
    # Told that the member is stored, `zipfile` checks its header and gives its bytes as they are.
    stored: Any = copy.copy(entry)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, entry.compress_size
    stored.CRC = None
    return io.BufferedReader(_ZipMember(archive.open(stored), entry))
