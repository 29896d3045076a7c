"""Finds out what kind of file a path names, and so where its samples lie."""

import contextlib
from pathlib import Path

from ..errors import InputError
from ..files import is_stream
from ..quoting import plain
from .dataset import Dataset, Flags, refusal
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
from .other_kinds import HEAD_BYTES, refuse_other_kinds
from .recorders import PORTAPACK_ENDINGS, SDRANGEL_ENDING, read_portapack, read_sdrangel
from .sigmf_files import read_archive, read_pair
from .wav import looks_like_wav, read_wav

_ARCHIVES = (SIGMF_TAR, *SIGMF_COMPRESSED)
_CONTAINERS = (*_ARCHIVES, *WAV_ENDINGS, SIGMF_META, SIGMF_DATA, SDRANGEL_ENDING)


def find_dataset(path: Path, flags: Flags) -> Dataset:
    if is_stream(path):
        if has_ending(path, *_CONTAINERS):
            raise refusal(path, "is not a regular file; save it first, or pipe raw samples")
        return Dataset((path,))
    path = path if flags.is_audio else _complete(path)
    if path.is_dir():
        raise refusal(path, "is a folder; give a recording inside it")
    if not path.exists():
        raise refusal(path, "does not exist; check the path")
    if has_ending(path, SIGMF_META):
        return read_pair(path, flags)
    if not path.stat().st_size:
        raise refusal(path, "is empty; record it again")
    if flags.is_audio:
        return _audio(path, flags)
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
            cure = f"put {plain(meta_path.name)} beside it, or give --format and --rate"
            raise refusal(path, f"has no metadata; {cure}")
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


def _audio(path: Path, flags: Flags) -> Dataset:
    head = _head(path)
    if not looks_like_wav(head):
        refuse_other_kinds(path, head)
    is_wav = looks_like_wav(head) or has_ending(path, *WAV_ENDINGS)
    return read_wav(path, head, flags) if is_wav else Dataset((path,))


def _standing_alone(path: Path, flags: Flags) -> Dataset:
    head, header_path = _head(path), Path(f"{path}{HEADER_ENDING}")
    if looks_like_wav(head):
        return read_wav(path, head, flags)
    if looks_like_file_meta(head) and has_ending(path, HEADER_ENDING):
        if not path.with_suffix("").is_file():
            raise refusal(path, f"holds only headers; put {plain(path.stem)} beside it")
        return read_file_meta(path.with_suffix(""), flags, path)
    if looks_like_file_meta(head):
        return read_file_meta(path, flags)
    if header_path.is_file() and looks_like_file_meta(_head(header_path)):
        return read_file_meta(path, flags, header_path)
    refuse_other_kinds(path, head)
    if has_ending(path, *WAV_ENDINGS):
        return read_wav(path, head, flags)
    if has_ending(path, SDRANGEL_ENDING):
        return read_sdrangel(path, head, flags)
    if has_ending(path, *PORTAPACK_ENDINGS):
        return read_portapack(path)
    return Dataset((path,))
