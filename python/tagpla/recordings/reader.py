"""Opens a recording of any kind, and settles its format and rate."""

import hashlib
import itertools
import math
import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..checks import check_number, check_whole
from ..errors import Fault, InputError
from ..files import expand_path, is_stream
from ..quoting import plain, reason
from .audio import raw_audio_format
from .containers import find_dataset
from .dataset import MAX_HZ, READ_ERRORS, Flags, refusal, warn
from .file_names import format_from_name, tuning_from_name
from .format_detection import likelier_format
from .formats import COMMON_FORMATS, SampleFormat, Samples, parse_format
from .other_kinds import HEAD_BYTES, refuse_other_kinds

#: The format is judged on this many bytes that are not silence.
_PROBE_BYTES = 1 << 18
_PROBE_STEP = 1 << 12
#: How far into a file to look for them.
_PROBE_REACH = 1 << 24
_CHUNK_SAMPLES = 1 << 18


class Recording:
    """Complex samples in a file or pipe. `open_recording` makes one."""

    def __init__(self, path: Path, flags: Flags) -> None:
        self._path = path
        # The format of raw audio has a default, which must not overrule a WAV header.
        told = flags._replace(sample_format=None) if flags.is_audio else flags
        self._dataset = dataset = find_dataset(path, told)
        declared = told.sample_format or dataset.sample_format or flags.sample_format
        self._is_audio = flags.is_audio
        form = declared or format_from_name(path)
        if form is None:
            raise refusal(path, f"has no known ending; give --format {COMMON_FORMATS}")
        self._form, self._format_is_declared = form, declared is not None

        named = tuning_from_name(path)
        #: The files that make up the recording.
        self.paths = dataset.paths
        #: In the spelling that `--format` takes.
        self.sample_format = form.name
        #: The first sample's time in Unix seconds, and where samples are missing after it.
        self.time_s, self.breaks = dataset.time_s, dataset.breaks
        self.rate_hz = flags.rate_hz or dataset.rate_hz or named.rate_hz
        self.freq_hz = dataset.freq_hz or named.freq_hz
        #: Cause and cure, if the samples seem to be in another format than was declared.
        self.format_doubt: str | None = None

        # A pipe can be read only once, so it is judged as it streams.
        self._is_pipe = is_stream(self.paths[0])
        if not self._is_pipe:
            start = itertools.islice(dataset.blocks(_PROBE_STEP), _PROBE_REACH // _PROBE_STEP)
            deque(self._judged_start(self._whole_samples(start, is_all=False)), maxlen=0)
        # Names round their numbers.
        declared_hz, named_hz = dataset.rate_hz, None if flags.rate_hz else named.rate_hz
        if declared_hz and named_hz and not math.isclose(declared_hz, named_hz, rel_tol=1e-2):
            finding = f"declares {declared_hz:.10g} S/s, which is used"
            warn(path, f"{finding}; if its name is right, give --rate {named_hz:.10g}")

    def chunks(self, samples_per_chunk: int = _CHUNK_SAMPLES) -> Iterator[Samples]:
        """Yield the samples from the start, at most `samples_per_chunk` at a time.

        Each chunk is a new one-dimensional array, full scale at 1.0. A failed read is a `Fault`.
        """
        count = check_whole("samples_per_chunk", samples_per_chunk, 1, 1 << 28)
        blocks = self._dataset.blocks(count * self._form.sample_bytes)
        blocks = self._whole_samples(self._checked(blocks) if self._dataset.sha512 else blocks)
        start = self._judged_start(blocks) if self._is_pipe else ()
        yield from self._decoded(itertools.chain(start, blocks))

    def seekable_samples(self) -> int:
        """How many samples `part` can reach.

        It is 0 for what must be read from start to end: a pipe, an archive, or a file that has a
        checksum to test or a last sample that is cut short.
        """
        if self._is_pipe or self._dataset.member or self._dataset.sha512:
            return 0
        size = sum(length for _, length in self._dataset.stored_spans())
        count, rest = divmod(size, self._form.sample_bytes)
        return 0 if rest else count

    def part(self, first: int, count: int) -> Iterator[Samples]:
        """As `chunks`, for the `count` samples from the one at `first` on."""
        width = self._form.sample_bytes
        blocks = self._dataset.part(first * width, count * width).blocks(_CHUNK_SAMPLES * width)
        for chunk in self._decoded(self._whole_samples(blocks, is_all=False)):
            count -= len(chunk)
            yield chunk
        if count:
            raise Fault(f"{plain(self._path)} was cut short while it was read; copy it again")

    def _decoded(self, blocks: Iterable[bytes]) -> Iterator[Samples]:
        try:
            for block in blocks:
                samples = self._form.decode(block)
                yield samples if self._dataset.gain == 1 else samples * self._dataset.gain
        except READ_ERRORS as error:
            raise Fault(_unreadable(self._path, error)) from error

    def _checked(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        digest = hashlib.sha512()
        for block in blocks:
            digest.update(block)
            yield block
        if digest.hexdigest() != self._dataset.sha512:
            warn(self._path, "does not match its checksum, core:sha512")

    def _whole_samples(self, blocks: Iterable[bytes], is_all: bool = True) -> Iterator[bytes]:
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
            raise refusal(self._path, "holds no samples; record it again")
        if rest and is_all:
            warn(self._path, "ends early: the last sample is cut short, and is left out")

    def _judged_start(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Pass on, without delay, as many of `blocks` as it takes to judge them."""
        probe, head = bytearray(), b""
        for block in blocks:
            if len(head) < HEAD_BYTES:
                head += block[:HEAD_BYTES]
                refuse_other_kinds(self.paths[0], head, self._is_pipe)
            if _has_signal(block):
                probe += block
            yield block
            if len(probe) >= _PROBE_BYTES:
                break
        self._judge(bytes(probe))

    def _judge(self, probe: bytes) -> None:
        likelier = None if self._is_audio else likelier_format(probe, self._form)
        if likelier is None:
            return
        finding = f"looks like {likelier.name}, not {self._form.name}"
        if not self._format_is_declared:
            cure = f"give --format {likelier.name}, or --format {self._form.name} to insist"
            raise refusal(self._path, f"{finding}; {cure}")
        warn(self._path, f"{finding}; if nothing is heard, try --format {likelier.name}")
        self.format_doubt = f"the recording {finding}. Give --format {likelier.name}"


def open_recording(
    path: str | os.PathLike[str],
    sample_format: str | None = None,
    rate_hz: float | None = None,
    is_audio: bool = False,
) -> Recording:
    """Open a recording, of I and Q unless it `is_audio`.

    `sample_format` and `rate_hz` beat its metadata, which beats its name.
    """
    expanded = Path(expand_path(path))
    form: SampleFormat | None = None
    if is_audio:
        form = raw_audio_format(expanded, sample_format)
    elif sample_format is not None:
        form = parse_format(sample_format)
    if rate_hz is not None:
        rate_hz = check_number("--rate", rate_hz, 1, MAX_HZ, "Hz")
    try:
        return Recording(expanded, Flags(form, rate_hz, is_audio))
    except READ_ERRORS as error:
        raise InputError(_unreadable(path, error)) from error


def _has_signal(block: bytes) -> bool:
    return block[4:] != block[:-4]


def _unreadable(path: object, error: Exception) -> str:
    cure = "check its permissions" if isinstance(error, PermissionError) else "copy it again"
    return f"cannot read {plain(path)}: {reason(error)}; {cure}"
