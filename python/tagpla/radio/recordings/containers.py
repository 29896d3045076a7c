"""Finds out what kind of file a path names, and so where its samples lie."""

import contextlib
from pathlib import Path

from ...errors import InputError
from .dataset import Dataset, Flags, opener
from .formats import COMMON_FORMATS
from .names import (
    SIGMF_COMPRESSED,
    SIGMF_DATA,
    SIGMF_META,
    SIGMF_TAR,
    WAV_ENDINGS,
    has_ending,
    with_ending,
)
from .recorders import PORTAPACK_ENDINGS, SDRANGEL_ENDING, read_portapack, read_sdrangel
from .sigmf_files import read_archive, read_pair
from .wav import looks_like_wav, read_wav
from .wording import plain

_ARCHIVES = (SIGMF_TAR, *SIGMF_COMPRESSED)
_CONTAINERS = (*_ARCHIVES, *WAV_ENDINGS, SIGMF_META, SIGMF_DATA, SDRANGEL_ENDING)


def find_dataset(path: Path, flags: Flags) -> Dataset:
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


def _standing_alone(path: Path, flags: Flags) -> Dataset:
    with path.open("rb") as stream:
        is_wav = looks_like_wav(stream.read(12))
    if is_wav:
        return read_wav(path)
    if has_ending(path, *WAV_ENDINGS) and flags.sample_format is None:
        raise InputError(
            f"{plain(path)} has no WAV header; if it is raw samples, give --format {COMMON_FORMATS}"
        )
    if has_ending(path, SDRANGEL_ENDING):
        return read_sdrangel(path)
    if has_ending(path, *PORTAPACK_ENDINGS):
        return read_portapack(path)
    return Dataset((path,), opener(path))
