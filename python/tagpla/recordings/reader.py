"""Opens a recording of any kind, and settles its format and rate."""

import hashlib
import itertools
import logging
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..checks import check_number, check_whole
from ..errors import Fault, InputError
from ..files import is_stream
from ..quoting import plain, reason
from .containers import HEAD_BYTES, find_dataset, refuse_wrapping
from .dataset import MAX_HZ, READ_ERRORS, Breaks, Flags
from .file_names import format_from_name, tuning_from_name
from .format_detection import likelier_format
from .formats import COMMON_FORMATS, Samples, parse_format

_log = logging.getLogger(__name__)

#: The format is judged on this many bytes that are not silence.
_PROBE_BYTES = 1 << 18
_PROBE_STEP = 1 << 12
#: How far into a file to look for them.
_PROBE_REACH = 1 << 24


class Recording:
    """Complex samples in a file or pipe. `open_recording` makes one."""

    #: The files that make up the recording.
    paths: tuple[Path, ...]
    #: In the spelling that `--format` takes.
    sample_format: str
    rate_hz: float | None
    freq_hz: float | None
    #: Of the first sample, in Unix seconds.
    time_s: float | None
    breaks: Breaks

    def __init__(self, path: Path, flags: Flags) -> None:
        self._where = plain(path)
        self._dataset = dataset = find_dataset(path, flags)
        declared = flags.sample_format or dataset.sample_format
        form = declared or format_from_name(path)
        if form is None:
            raise InputError(
                f"the ending of {self._where} does not say what its samples are; "
                f"give --format {COMMON_FORMATS}"
            )
        self._form, self._format_is_declared = form, declared is not None

        named = tuning_from_name(path)
        self.paths = dataset.paths
        self.sample_format, self.time_s, self.breaks = form.name, dataset.time_s, dataset.breaks
        self.rate_hz = flags.rate_hz or dataset.rate_hz or named.rate_hz
        self.freq_hz = dataset.freq_hz or named.freq_hz

        # A pipe can be read only once, so it is judged as it streams.
        self._is_pipe = is_stream(self.paths[0])
        if not self._is_pipe:
            start = itertools.islice(dataset.blocks(_PROBE_STEP), _PROBE_REACH // _PROBE_STEP)
            self._judge_start(self._whole_samples(start, warn=False))
        if dataset.rate_hz and named.rate_hz and not flags.rate_hz:
            self._compare_rates(dataset.rate_hz, named.rate_hz)

    def chunks(self, samples_per_chunk: int = 1 << 18) -> Iterator[Samples]:
        """Yield the samples from the start, at most `samples_per_chunk` at a time.

        Each chunk is a new one-dimensional array, full scale at 1.0. A failed read is a `Fault`.
        """
        count = check_whole("samples_per_chunk", samples_per_chunk, 1, 1 << 28)
        blocks = self._dataset.blocks(count * self._form.sample_bytes)
        blocks = self._whole_samples(self._checked(blocks) if self._dataset.sha512 else blocks)
        try:
            for block in self._judged(blocks) if self._is_pipe else blocks:
                samples = self._form.decode(block)
                yield samples if self._dataset.gain == 1 else samples * self._dataset.gain
        except READ_ERRORS as error:
            raise Fault(_unreadable(self._where, error)) from error

    def _checked(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        digest = hashlib.sha512()
        for block in blocks:
            digest.update(block)
            yield block
        if digest.hexdigest() != self._dataset.sha512:
            _log.warning("%s: the samples do not match their checksum, core:sha512", self._where)

    def _whole_samples(self, blocks: Iterable[bytes], warn: bool = True) -> Iterator[bytes]:
        rest = b""
        is_empty = True
        for block in blocks:
            data = rest + block
            whole = len(data) - len(data) % self._form.sample_bytes
            rest = data[whole:]
            if whole:
                is_empty = False
                yield data[:whole]
        if is_empty:
            raise InputError(f"{self._where} holds no samples; record it again")
        if rest and warn:
            _log.warning("%s: the last sample is cut short, and is left out", self._where)

    def _judge_start(self, blocks: Iterator[bytes]) -> None:
        probe = bytearray()
        for block in filter(_has_signal, blocks):
            probe += block
            if len(probe) >= _PROBE_BYTES:
                break
        self._judge(bytes(probe))

    def _judged(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Pass `blocks` on without delay, and judge the first of them."""
        probe, head = bytearray(), b""
        for block in blocks:
            if len(head) < HEAD_BYTES:
                refuse_wrapping(self._where, head := head + block[:HEAD_BYTES])
            if _has_signal(block):
                probe += block
            yield block
            if len(probe) >= _PROBE_BYTES:
                break
        self._judge(bytes(probe))
        yield from blocks

    def _judge(self, probe: bytes) -> None:
        likelier = likelier_format(probe, self._form)
        if likelier is None:
            return
        finding = f"{self._where} looks like {likelier.name}, not {self._form.name}"
        if not self._format_is_declared:
            raise InputError(
                f"{finding}; give --format {likelier.name}, or --format {self._form.name} to insist"
            )
        _log.warning("%s; if nothing is heard, try --format %s", finding, likelier.name)

    def _compare_rates(self, declared_hz: float, named_hz: float) -> None:
        # Names round their numbers.
        if not math.isclose(declared_hz, named_hz, rel_tol=1e-2):
            _log.warning(
                "%s declares %.10g S/s, which is used; if its name is right, give --rate %.10g",
                self._where,
                declared_hz,
                named_hz,
            )


def open_recording(
    path: str | os.PathLike[str], sample_format: str | None = None, rate_hz: float | None = None
) -> Recording:
    """Open a recording. The arguments beat its metadata, which beats its name."""
    flags = Flags(
        None if sample_format is None else parse_format(sample_format),
        None if rate_hz is None else check_number("--rate", rate_hz, 1, MAX_HZ, "Hz"),
    )
    try:
        return Recording(Path(path), flags)
    except READ_ERRORS as error:
        raise InputError(_unreadable(plain(path), error)) from error


def _has_signal(block: bytes) -> bool:
    return block[4:] != block[:-4]


def _unreadable(where: str, error: Exception) -> str:
    cure = "check its permissions" if isinstance(error, PermissionError) else "copy it again"
    return f"cannot read {where}: {reason(error)}; {cure}"
