"""Writes a recording in the format that its ending names."""

import errno
import logging
import os
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from ..checks import check_number
from ..errors import Fault, InputError
from ..files import expand_path
from ..quoting import plain, reason
from .audio import raw_audio_format
from .dataset import MAX_HZ, refusal
from .file_names import (
    SIGMF_COMPRESSED,
    SIGMF_DATA,
    SIGMF_META,
    SIGMF_TAR,
    WAV_ENDINGS,
    format_from_name,
    has_ending,
    with_ending,
)
from .formats import CF32, COMMON_FORMATS, CS16, SIGMF_FORMATS, SampleFormat, Samples, parse_format
from .outputs import ArchiveOutput, PairOutput, RawOutput, WavOutput
from .recorders import SDRANGEL_ENDING
from .sigmf_document import Document
from .wav import MAX_WAV_RATE_HZ, WAV_FORMATS

_log = logging.getLogger(__name__)

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def written_paths(path: str | os.PathLike[str]) -> tuple[Path, ...]:
    """Return the files that a `RecordingWriter` at `path` would create or overwrite."""
    path = Path(expand_path(path))
    if not has_ending(path, SIGMF_META, SIGMF_DATA):
        return (path,)
    try:
        return with_ending(path, SIGMF_DATA), with_ending(path, SIGMF_META)
    except OSError as error:
        raise _failure_to_open(path, error) from error


def keeps_times(path: Path) -> bool:
    """Whether a recording at `path` has room for the times of its samples, as SigMF does."""
    return has_ending(path, SIGMF_META, SIGMF_DATA, SIGMF_TAR)


def names_format(path: Path) -> bool:
    """Whether a recording at `path` can be written with no format given."""
    return keeps_times(path) or has_ending(path, *WAV_ENDINGS) or bool(format_from_name(path))


class RecordingWriter:
    """Creates or overwrites a recording. Its methods may be called from any thread."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        rate_hz: float,
        freq_hz: float | None = None,
        sample_format: str | None = None,
        time_s: float | None = None,
        is_audio: bool = False,
    ) -> None:
        self._path, self._time_s = Path(expand_path(path)), time_s
        rate_hz = check_number("--rate", rate_hz, 1, MAX_HZ, "Hz")
        if freq_hz is not None:
            freq_hz = check_number("--freq", freq_hz, -MAX_HZ, MAX_HZ, "Hz")
        choose = raw_audio_format if is_audio else _choose_format
        self._form = choose(self._path, sample_format)
        self._lock = threading.RLock()
        self._files = ExitStack()
        self._document: Document | None = None
        self._is_closed = False
        try:
            self._output = self._open(rate_hz, freq_hz)
        except OSError as error:
            with suppress(OSError):
                self._files.close()
            raise _failure_to_open(self._path, error) from error

    @property
    def clips(self) -> bool:
        """Whether the format cuts samples off at full scale."""
        return self._form.kind != "f"

    def write(self, samples: Samples) -> None:
        """Append samples, full scale at 1.0."""
        data = self._form.encode(samples)
        with self._writing():
            self._output.write(data)

    def annotate(
        self, sample_start: int, sample_count: int, label: str, fields: Mapping[str, Any]
    ) -> None:
        """Describe a run of samples, in any order. Only SigMF keeps annotations.

        `fields` holds numbers, text and booleans; `None`, NaN and infinity are left out.
        """
        # A burst may have begun before the recording did.
        start = max(int(sample_start), 0)
        count = max(int(sample_start) + int(sample_count) - start, 0)
        with self._writing():
            if self._document:
                self._document.annotate(start, count, label, fields)

    def begin_capture(self, sample_start: int, time_s: float) -> None:
        """Say that the sample `sample_start` was taken at the Unix time `time_s`, after a break."""
        with self._writing():
            if self._document:
                self._document.begin_capture(sample_start, time_s)

    def close(self) -> None:
        """Finish the recording. Safe to call twice."""
        with self._lock:
            if not self._is_closed:
                with self._writing(), self._files:
                    self._is_closed = True
                    self._output.finish()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            if self._is_closed:
                raise Fault(f"the recording {plain(self._path)} is already closed")
            try:
                yield
            except (OSError, sqlite3.OperationalError) as error:
                raise _fault(self._path, error) from error

    def _open(self, rate_hz: float, freq_hz: float | None) -> RawOutput:
        path, files = self._path, self._files
        if has_ending(path, *WAV_ENDINGS):
            return WavOutput(files, path, self._form, _wav_rate(rate_hz))
        if not keeps_times(path):
            return RawOutput(files, path)
        self._document = Document(self._form, rate_hz, freq_hz, self._time_s)
        files.callback(self._document.close)
        if has_ending(path, SIGMF_TAR):
            return ArchiveOutput(files, path, self._document)
        data_path, meta_path = written_paths(path)
        return PairOutput(files, data_path, meta_path, self._document)


def _choose_format(path: Path, spelling: str | None) -> SampleFormat:
    asked = None if spelling is None else parse_format(spelling)
    if has_ending(path, *SIGMF_COMPRESSED, SDRANGEL_ENDING):
        raise refusal(path, f"is of a kind that is only read; end it in {SIGMF_TAR}")
    if has_ending(path, *WAV_ENDINGS):
        form, allowed = asked or CS16, WAV_FORMATS
    elif keeps_times(path):
        form, allowed = asked or CF32, SIGMF_FORMATS
    elif raw := asked or format_from_name(path):
        return raw
    else:
        raise InputError(
            f"the ending of {plain(path)} names no format; end it in {SIGMF_META}, .wav or .cf32, "
            f"or give --format {COMMON_FORMATS}"
        )
    if form not in allowed:
        names = ", ".join(choice.name for choice in allowed)
        raise refusal(path, f"cannot hold {form.name}; give --format one of {names}")
    return form


def _wav_rate(rate_hz: float) -> int:
    whole = round(check_number("--rate for WAV", rate_hz, 1, MAX_WAV_RATE_HZ, "Hz"))
    if whole != rate_hz:
        _log.warning("WAV holds only whole rates, so %.10g S/s is stored as %d", rate_hz, whole)
    return whole


def _failure_to_open(path: Path, error: OSError) -> Exception:
    if error.errno in _DISK_FULL:
        return _fault(path, error)
    return InputError(f"cannot write {plain(path)}: {reason(error)}; choose another path")


def _fault(path: Path, error: Exception) -> Fault:
    is_pipe = isinstance(error, BrokenPipeError)
    cure = "keep its reader running" if is_pipe else "free some space or use another disk"
    return Fault(f"cannot write {plain(path)}: {reason(error)}; {cure}")
