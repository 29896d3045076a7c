"""Finds the metadata and the samples of a SigMF pair or archive. Nothing is extracted."""

import bz2
import gzip
import itertools
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

from ..errors import InputError
from ..quoting import plain, quoted
from .dataset import Dataset, Flags, Opener, refusal
from .decompression import open_xz, open_zip_member
from .file_names import SIGMF_DATA, SIGMF_META, has_ending, with_ending
from .sigmf_meta import read_metadata

MAX_MEMBERS = 1000
#: Of all the headers together. A thousand entries with extended headers take 1.5 MB.
MAX_HEADER_BYTES = 1 << 21
_DECOMPRESSORS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": open_xz,
}
# Of a zip entry's flags: encrypted, a patch, strongly encrypted.
_ENCRYPTED = 0b1100001


class _Member(NamedTuple):
    size: int
    open: Opener


class _Rationed:
    """A stream that gives only so many bytes, and may be moved in at will.

    `tarfile` loads long names and extended headers whole, whatever size they claim, and `zipfile`
    its whole directory. To list an archive they read nothing else, so it is bounded from outside.
    """

    def __init__(self, stream: IO[bytes]) -> None:
        self._read, self.seek, self.tell = stream.read, stream.seek, stream.tell
        self.seekable, self._left = stream.seekable, MAX_HEADER_BYTES

    def read(self, size: int = -1) -> bytes:
        data = self._read(size if 0 <= size <= self._left else self._left + 1)
        self._left -= len(data)
        if self._left < 0 or size > MAX_HEADER_BYTES:
            raise tarfile.TarError(f"a header claims more than {MAX_HEADER_BYTES} bytes")
        return data


def read_pair(meta_path: Path, flags: Flags, data_path: Path | None = None) -> Dataset:
    """Describe a pair. `data_path` is given when the user named that file."""
    with meta_path.open("rb") as stream:
        metadata = read_metadata(stream, meta_path.stat().st_size, meta_path, flags)
    if data_path is None:
        named = metadata.dataset_name
        data_path = meta_path.parent / named if named else with_ending(meta_path, SIGMF_DATA)
    if not data_path.is_file():
        raise refusal(meta_path, f"has no samples beside it; put {plain(data_path.name)} there")
    return metadata.dataset((data_path, meta_path), data_path.stat().st_size)


def read_archive(path: Path, flags: Flags) -> Dataset:
    """Describe the one recording in a tar or zip archive, compressed or not."""
    try:
        members = _zip_members(path) if has_ending(path, ".zip") else _tar_members(path)
    except InputError:
        raise
    except (tarfile.ReadError, ValueError, RuntimeError) as error:
        raise refusal(path, "is cut, damaged or not an archive; copy or pack it again") from error
    # macOS adds a `._` twin of every file.
    metas = [m for m in members if has_ending(m, SIGMF_META) and not m.name.startswith("._")]
    if len(metas) != 1:
        cure = f"give an archive of one, or unpack it and name a {SIGMF_META} file"
        raise refusal(path, f"holds {len(metas)} recordings; {cure}")
    (meta,) = metas
    with members[meta].open() as stream:
        metadata = read_metadata(stream, members[meta].size, path, flags)
    wanted = metadata.dataset_name or meta.name[: -len(SIGMF_META)] + SIGMF_DATA
    for name, member in members.items():
        if name.parent == meta.parent and name.name.lower() == wanted.lower():
            return metadata.dataset((path,), member.size, member.open)
    raise refusal(path, f"lacks its samples, {quoted(wanted)}; pack it again with them")


def _check_count(path: Path, count: int) -> None:
    if count > MAX_MEMBERS:
        raise refusal(path, f"holds more than {MAX_MEMBERS} entries; pack the recording alone")


@contextmanager
def _decompressed(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as stream:
        head = stream.read(tarfile.BLOCKSIZE)
        stream.seek(0)
        # A plain archive begins with a file's name, which may look like anything.
        kinds = [kind for magic, kind in _DECOMPRESSORS.items() if head.startswith(magic)]
        with kinds[0](stream) if kinds and head[257:262] != b"ustar" else stream as whole:
            yield whole


def _tar_members(path: Path) -> dict[Path, _Member]:
    with (
        _decompressed(path) as stream,
        tarfile.open(fileobj=cast(IO[bytes], _Rationed(stream)), mode="r:") as archive,
    ):
        entries = list(itertools.islice(archive, MAX_MEMBERS + 1))
    _check_count(path, len(entries))
    return {
        Path(entry.name): _Member(entry.size, partial(_open_in_tar, path, entry))
        for entry in entries
        if entry.isfile() and entry.size >= 0
    }


@contextmanager
def _open_in_tar(path: Path, entry: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with _decompressed(path) as whole, tarfile.open(fileobj=whole, mode="r:") as archive:
        stream = archive.extractfile(entry)
        assert stream is not None, "only regular files are listed"
        yield stream


def _zip_members(path: Path) -> dict[Path, _Member]:
    with path.open("rb") as stream, zipfile.ZipFile(cast(IO[bytes], _Rationed(stream))) as archive:
        entries = archive.infolist()
    _check_count(path, len(entries))
    return {
        Path(entry.filename): _Member(entry.file_size, partial(_open_in_zip, path, entry))
        for entry in entries
        if not entry.is_dir()
    }


@contextmanager
def _open_in_zip(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    is_stock = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
    is_known = is_stock or entry.compress_type in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
    if entry.flag_bits & _ENCRYPTED or not is_known:
        raise refusal(path, "is encrypted or compressed in an unknown way; unpack it first")
    open_member = zipfile.ZipFile.open if is_stock else open_zip_member
    with zipfile.ZipFile(path) as archive, open_member(archive, entry) as stream:
        yield stream
