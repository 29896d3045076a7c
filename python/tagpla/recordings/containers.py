"""Finds out what kind of file a path names, and so where its samples lie."""

import contextlib
import re
from pathlib import Path

from ..errors import InputError
from ..files import STANDARD_STREAM
from ..quoting import plain
from .dataset import Dataset, Flags, opener
from .file_meta import HEADER_ENDING, looks_like_file_meta, read_file_meta
from .file_names import (
    SIGMF_COMPRESSED,
    SIGMF_DATA,
    SIGMF_META,
    SIGMF_TAR,
    WAV_ENDINGS,
    has_ending,
    with_ending,
)
from .formats import COMMON_FORMATS
from .recorders import PORTAPACK_ENDINGS, SDRANGEL_ENDING, read_portapack, read_sdrangel
from .sigmf_files import read_archive, read_pair
from .wav import looks_like_wav, read_wav

_ARCHIVES = (SIGMF_TAR, *SIGMF_COMPRESSED)
_CONTAINERS = (*_ARCHIVES, *WAV_ENDINGS, SIGMF_META, SIGMF_DATA, SDRANGEL_ENDING)
HEAD_BYTES = 512
_UNPACK, _EXPORT = "unpack it, or pipe it in unpacked", "export the bare samples as .cf32"
# Each is long enough that no recording begins with it by chance.
_WRAPPINGS = {
    rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04][\x00-\x13\xff]": ("a gzip file", _UNPACK),
    rb"BZh[1-9]1AY&SY": ("a bzip2 file", _UNPACK),
    rb"\xfd7zXZ\x00": ("an xz file", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard file", _UNPACK),
    rb"PK\x03\x04.\x00|7z\xbc\xaf\x27\x1c|.{257}ustar": ("an archive", _UNPACK),
    rb"\x93NUMPY": ("a NumPy file", "write it with tofile() as complex64"),
    rb"MATLAB \d|\x89HDF\r\n": ("a MATLAB or HDF5 file", _EXPORT),
    rb"RIFX....WAVE|riff\x2e\x91|fLaC[\x00\x80]": ("a kind of audio file", "save it as WAV"),
}


def find_dataset(path: Path, flags: Flags) -> Dataset:
    if path == STANDARD_STREAM:
        return Dataset((path,), opener(path))
    path = _complete(path)
    if path.is_dir():
        raise InputError(f"{plain(path)} is a folder; give a recording inside it")
    if not path.exists():
        raise InputError(f"{plain(path)} does not exist; check the path")
    if not path.is_file():
        if has_ending(path, *_CONTAINERS):
            raise InputError(
                f"{plain(path)} is not a regular file; save it first, or pipe raw samples"
            )
        return Dataset((path,), opener(path))
    if not path.stat().st_size:
        raise InputError(f"{plain(path)} is empty; record it again")
    if has_ending(path, SIGMF_META):
        return read_pair(path, flags)
    if has_ending(path, *_ARCHIVES):
        return read_archive(path, flags)
    return _described_by_sigmf(path, flags) or _standing_alone(path, flags)


def _complete(path: Path) -> Path:
    """Let a bare base name stand for its SigMF pair or archive."""
    if path.is_file() or has_ending(path, SIGMF_META, SIGMF_DATA):
        return path
    candidates = (with_ending(path, ending) for ending in (SIGMF_META, SIGMF_DATA, *_ARCHIVES))
    return next(filter(Path.is_file, candidates), path)


def _described_by_sigmf(path: Path, flags: Flags) -> Dataset | None:
    if has_ending(path, SIGMF_DATA):
        meta_path = with_ending(path, SIGMF_META)
        if meta_path.is_file():
            return read_pair(meta_path, flags, path)
        if flags.sample_format is None:
            raise InputError(
                f"{plain(path)} has no metadata; put {plain(meta_path.name)} beside it, "
                "or give --format and --rate"
            )
        return None
    # Metadata of the same base name may describe this file, or a different one.
    meta_path = with_ending(path.with_suffix(""), SIGMF_META)
    with contextlib.suppress(InputError, OSError):
        if meta_path.is_file() and (dataset := read_pair(meta_path, flags)).paths[0] == path:
            return dataset
    return None


def _head(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(HEAD_BYTES)


def refuse_wrapping(where: str, head: bytes) -> None:
    """Read as samples, another kind of file would be noise with no word of why."""
    if looks_like_wav(head) or looks_like_file_meta(head):
        kind = "WAV" if looks_like_wav(head) else "File Meta Sink"
        raise InputError(f"{where} has a {kind} header, which only a file may have; save it first")
    for signature, (kind, cure) in _WRAPPINGS.items():
        if re.match(signature, head, re.DOTALL):
            raise InputError(f"{where} is {kind}, not raw samples; {cure}")


def _standing_alone(path: Path, flags: Flags) -> Dataset:
    head, header_path = _head(path), Path(f"{path}{HEADER_ENDING}")
    if looks_like_wav(head):
        return read_wav(path)
    if looks_like_file_meta(head) and has_ending(path, HEADER_ENDING):
        if not path.with_suffix("").is_file():
            raise InputError(f"{plain(path)} holds only headers; put {plain(path.stem)} beside it")
        return read_file_meta(path.with_suffix(""), flags, path)
    if looks_like_file_meta(head):
        return read_file_meta(path, flags)
    if header_path.is_file() and looks_like_file_meta(_head(header_path)):
        return read_file_meta(path, flags, header_path)
    refuse_wrapping(plain(path), head)
    if has_ending(path, *WAV_ENDINGS) and flags.sample_format is None:
        raise InputError(
            f"{plain(path)} has no WAV header; if it is raw samples, give --format {COMMON_FORMATS}"
        )
    if has_ending(path, SDRANGEL_ENDING):
        return read_sdrangel(path)
    if has_ending(path, *PORTAPACK_ENDINGS):
        return read_portapack(path)
    return Dataset((path,), opener(path))
