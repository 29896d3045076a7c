"""Finds the metadata and the samples of a SigMF pair or archive. Nothing is extracted."""

import itertools
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from ...errors import InputError
from .dataset import Dataset, Flags, opener
from .names import SIGMF_DATA, SIGMF_META, has_ending, with_ending
from .sigmf_meta import Metadata, read_metadata
from .wording import plain, quoted

MAX_MEMBERS = 1000
MAX_TAR_HEADER_BYTES = 1 << 20

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


class _Member(NamedTuple):
    size: int
    open: Opener


class _BoundedEntry(tarfile.TarInfo):
    """`tarfile` loads long names and extended headers whole, whatever size they claim."""

    @classmethod
    def frombuf(cls, buf: bytes | bytearray, encoding: str, errors: str) -> "_BoundedEntry":
        entry = super().frombuf(buf, encoding, errors)
        if entry.size < 0 or (not entry.isfile() and entry.size > MAX_TAR_HEADER_BYTES):
            raise tarfile.TarError(f"a header claims {entry.size} bytes")
        return entry


def read_pair(meta_path: Path, flags: Flags, data_path: Path | None = None) -> Dataset:
    """Describe a pair. `data_path` is given when the user named that file."""
    with meta_path.open("rb") as stream:
        metadata = read_metadata(stream, meta_path.stat().st_size, plain(meta_path), flags)
    if data_path is None:
        named = metadata.dataset_name
        data_path = meta_path.parent / named if named else with_ending(meta_path, SIGMF_DATA)
    if not data_path.is_file():
        raise InputError(
            f"{plain(meta_path)} has no samples beside it; put {plain(data_path.name)} there"
        )
    member = _Member(data_path.stat().st_size, opener(data_path))
    return _describe((data_path, meta_path), member, metadata)


def read_archive(path: Path, flags: Flags) -> Dataset:
    """Describe the one recording in a tar or zip archive, compressed or not."""
    try:
        members = _zip_members(path) if has_ending(path, ".zip") else _tar_members(path)
    except InputError:
        raise
    except (tarfile.ReadError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{plain(path)} is cut, damaged or not an archive; copy or pack it again"
        ) from error
    # macOS adds a `._` twin of every file.
    metas = [m for m in members if has_ending(m, SIGMF_META) and not m.name.startswith("._")]
    if len(metas) != 1:
        raise InputError(
            f"{plain(path)} holds {len(metas)} recordings; "
            f"give an archive of one, or unpack it and name a {SIGMF_META} file"
        )
    (meta,) = metas
    with members[meta].open() as stream:
        metadata = read_metadata(stream, members[meta].size, plain(path), flags)
    wanted = metadata.dataset_name or meta.name[: -len(SIGMF_META)] + SIGMF_DATA
    for name, member in members.items():
        if name.parent == meta.parent and name.name.lower() == wanted.lower():
            return _describe((path,), member, metadata)
    raise InputError(f"{plain(path)} lacks its samples, {quoted(wanted)}; pack it again with them")


def _describe(paths: tuple[Path, ...], data: _Member, metadata: Metadata) -> Dataset:
    spans = metadata.spans(data.size)
    return Dataset(
        paths, data.open, spans, metadata.sample_format, metadata.rate_hz, metadata.freq_hz
    )


def _check_count(path: Path, count: int) -> None:
    if count > MAX_MEMBERS:
        raise InputError(
            f"{plain(path)} holds more than {MAX_MEMBERS} entries; pack the recording alone"
        )


def _tar_members(path: Path) -> dict[Path, _Member]:
    with tarfile.open(path, tarinfo=_BoundedEntry) as archive:
        entries = list(itertools.islice(archive, MAX_MEMBERS + 1))
    _check_count(path, len(entries))
    return {
        Path(entry.name): _Member(entry.size, partial(_open_in_tar, path, entry))
        for entry in entries
        if entry.isfile()
    }


@contextmanager
def _open_in_tar(path: Path, entry: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    with tarfile.open(path) as archive:
        stream = archive.extractfile(entry)
        assert stream is not None, "only regular files are listed"
        yield stream


def _zip_members(path: Path) -> dict[Path, _Member]:
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    _check_count(path, len(entries))
    return {
        Path(entry.filename): _Member(entry.file_size, partial(_open_in_zip, path, entry))
        for entry in entries
        if not entry.is_dir()
    }


@contextmanager
def _open_in_zip(path: Path, entry: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive:
        try:
            stream = archive.open(entry)
        except RuntimeError:
            raise InputError(
                f"{plain(path)} is encrypted or compressed in an unknown way; unpack it first"
            ) from None
        with stream:
            yield stream
