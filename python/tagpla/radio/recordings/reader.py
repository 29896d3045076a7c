"""Opens a recording of any kind, and settles its format and rate."""

import logging
import os
from collections.abc import Iterator
from pathlib import Path

from ...checks import check_number, check_whole
from ...errors import Fault, InputError
from . import names
from .dataset import READ_ERRORS, Dataset, opener
from .formats import COMMON_FORMATS, Samples, parse_format
from .sigmf_files import read_archive, read_pair
from .sigmf_meta import MAX_HZ
from .wav import looks_like_wav, read_wav
from .wording import plain, reason

_log = logging.getLogger(__name__)


class Recording:
    def __init__(self, path: Path, sample_format: str | None, rate_hz: float | None) -> None:
        self._dataset = dataset = _find_dataset(path)
        self._where = plain(path)
        form = parse_format(sample_format) if sample_format else None
        form = form or dataset.sample_format or names.format_from_name(path)
        if form is None:
            raise InputError(f"{self._where} has an unknown ending; give --format {COMMON_FORMATS}")
        self._form = form
        named_rate_hz, named_freq_hz = names.tuning_from_name(path)
        self.paths = dataset.paths
        self.sample_format = form.name
        self.rate_hz = rate_hz or dataset.rate_hz or named_rate_hz
        self.freq_hz = dataset.freq_hz or named_freq_hz

    def chunks(self, samples_per_chunk: int = 1 << 18) -> Iterator[Samples]:
        count = check_whole("samples_per_chunk", samples_per_chunk, 1, 1 << 28)
        size = self._form.sample_bytes
        rest = b""
        try:
            for block in self._dataset.blocks(count * size):
                data = rest + block
                rest = data[len(data) - len(data) % size :]
                if len(data) >= size:
                    yield self._form.decode(data)
        except READ_ERRORS as error:
            raise Fault(f"cannot read {self._where}: {reason(error)}") from error
        if rest:
            _log.warning("%s: the last sample is cut, and is left out", self._where)


def open_recording(
    path: str | os.PathLike[str], sample_format: str | None = None, rate_hz: float | None = None
) -> Recording:
    if rate_hz is not None:
        rate_hz = check_number("--rate", rate_hz, 1, MAX_HZ, "Hz")
    try:
        return Recording(Path(path), sample_format, rate_hz)
    except READ_ERRORS as error:
        raise InputError(f"cannot read {plain(path)}: {reason(error)}") from error


def _find_dataset(path: Path) -> Dataset:
    meta_path = names.with_ending(path, names.SIGMF_META)
    if meta_path.is_file():
        return read_pair(meta_path)
    if names.has_ending(path, *names.SIGMF_ARCHIVES):
        return read_archive(path)
    path.stat()
    if path.is_file():
        with path.open("rb") as stream:
            if looks_like_wav(stream.read(12)):
                return read_wav(path)
    return Dataset((path,), opener(path))
