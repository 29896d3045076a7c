"""Files being written. Each is a readable recording after every write, in case of a kill."""

import os
import tarfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from ..files import open_binary
from .file_names import SIGMF_DATA, SIGMF_META, SIGMF_TAR
from .formats import SampleFormat
from .sigmf_document import Document
from .wav import wav_header


class RawOutput:
    """Bare samples. Every method may raise `OSError`; `files` closes what is opened."""

    def __init__(self, files: ExitStack, path: Path) -> None:
        self._stream = files.enter_context(open_binary(path, "wb"))
        self._size = 0

    def write(self, data: bytes) -> None:
        self._stream.write(data)
        self._stream.flush()
        self._size += len(data)

    def finish(self) -> None:
        """Add what is known only at the end."""


class WavOutput(RawOutput):
    def __init__(self, files: ExitStack, path: Path, form: SampleFormat, rate_hz: int) -> None:
        super().__init__(files, path)
        self._form, self._rate_hz = form, rate_hz
        self._stream.write(wav_header(form, rate_hz, None))
        self._stream.flush()

    def finish(self) -> None:
        if self._stream.seekable():
            self._stream.seek(0)
            self._stream.write(wav_header(self._form, self._rate_hz, self._size))


class PairOutput(RawOutput):
    def __init__(self, files: ExitStack, path: Path, meta_path: Path, document: Document) -> None:
        meta_path.write_bytes(b"".join(document.pieces()))
        super().__init__(files, path)
        self._meta_path, self._document = meta_path.resolve(), document

    def finish(self) -> None:
        if not self._document.has_grown:
            return
        # The first metadata stays until the annotated one is whole.
        draft = self._meta_path.with_name(f".tagpla-{os.urandom(8).hex()}")
        try:
            with draft.open("xb") as stream:
                stream.writelines(self._document.pieces())
            draft.replace(self._meta_path)
        finally:
            draft.unlink(missing_ok=True)


class ArchiveOutput(RawOutput):
    """A tar file of metadata, then samples, whose header is kept up to date as they grow.

    Annotated metadata goes last. As after `tar --update`, the later of two copies counts.
    """

    def __init__(self, files: ExitStack, path: Path, document: Document) -> None:
        super().__init__(files, path)
        base = path.name[: -len(SIGMF_TAR)].lstrip(".") or "recording"
        self._member_base, self._document = f"{base}/{base}", document
        self._started = int(time.time())
        self._header_at = self._write_member(0, SIGMF_META, document.pieces())
        self._data_at = self._header_at + len(self._header(SIGMF_DATA, 0))
        self.write(b"")

    def write(self, data: bytes) -> None:
        self._stream.seek(self._data_at + self._size)
        self._stream.write(data)
        self._seal(self._header_at, SIGMF_DATA, self._size + len(data))
        self._size += len(data)

    def finish(self) -> None:
        if self._document.has_grown:
            end = self._data_at + self._size + -self._size % tarfile.BLOCKSIZE
            self._write_member(end, SIGMF_META, self._document.pieces())

    def _write_member(self, header_at: int, ending: str, pieces: Iterator[bytes]) -> int:
        self._stream.seek(header_at + len(self._header(ending, 0)))
        return self._seal(header_at, ending, sum(map(self._stream.write, pieces)))

    def _seal(self, header_at: int, ending: str, size: int) -> int:
        """End the archive here, and only then announce `size`. Return where a next member goes."""
        self._stream.write(bytes(-size % tarfile.BLOCKSIZE))
        end = self._stream.tell()
        self._stream.write(bytes(2 * tarfile.BLOCKSIZE))
        self._stream.seek(header_at)
        self._stream.write(self._header(ending, size))
        self._stream.flush()
        return end

    def _header(self, ending: str, size: int) -> bytes:
        member = tarfile.TarInfo(self._member_base + ending)
        member.size, member.mtime = size, self._started
        # A size of fixed width keeps the header's length the same, also past 8 GiB.
        member.pax_headers = {"size": f"{size:020d}"}
        return member.tobuf(tarfile.PAX_FORMAT)
