"""Reads the few SigMF fields that locate and describe the samples.

The `sigmf` library's reader loads compressed archives whole, refuses a recording whose last
sample is cut, and sets no limits, so it serves only the tests.
"""

import math
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from ..quoting import plain, quoted, reason
from .dataset import MAX_HZ, RETUNED, Breaks, Dataset, Flags, Opener, Span, refusal, warn
from .formats import SampleFormat, find_format
from .json_stream import members_of
from .timestamps import parse_time

MAX_METADATA_BYTES = 512 << 20
MAX_HEADERS = 100_000
_START = "core:sample_start"
_MAX_COUNT = 2**63 - 1
#: A capture whose time is this near the end of the one before merely goes on from there.
_MAX_TIME_ERROR_S = 1e-3


class Metadata:
    """What a recording's metadata says, where the flags say nothing. A fault is a `ValueError`.

    Captures and annotations can run to millions, so only a summary is kept of them.
    """

    def __init__(self, members: Iterable[tuple[Any, Any, bool]], flags: Flags) -> None:
        self._frequencies: list[float] = []
        #: The first sample and the header's size, for each capture that has one.
        self._headers: list[tuple[int, int]] = []
        #: The first sample at which a capture begins, and the last where an annotation does too.
        self._first_start, self._last_start = math.inf, 0
        #: Three numbers a capture: its first sample, time and global index, with NaN for none.
        self._stamps = array("d")
        fields = None
        for name, value, is_element in members:
            if name == "global" and not is_element:
                fields = value
            elif name == "captures" and value:
                self._add_capture(value if is_element else None)
            elif name == "annotations" and isinstance(value, dict):
                start = value.get(_START)
                if isinstance(start, float) and self._last_start < start <= _MAX_COUNT:
                    self._last_start = int(start)
        if not isinstance(fields, dict):
            raise ValueError('the metadata has no "global" object; give a SigMF recording')
        if (channels := _count(fields, "core:num_channels")) > 1:
            raise ValueError(f"it holds {channels} channels; save one channel as its own recording")
        self._rate_hz = flags.rate_hz or _number(fields, "core:sample_rate", 0, MAX_HZ)
        self._form = flags.sample_format or _datatype(fields)
        self.dataset_name = _dataset_name(fields)
        self._trailing_bytes = _count(fields, "core:trailing_bytes")
        self._offset, self._sha512 = _count(fields, "core:offset"), fields.get("core:sha512")

    def _add_capture(self, capture: Any) -> None:
        if not isinstance(capture, dict):
            raise ValueError('"captures" is not a list of objects; mend the metadata')
        start = _count(capture, _START)
        self._first_start = min(self._first_start, start)
        self._last_start = max(self._last_start, start)
        freq_hz = _number(capture, "core:frequency", -MAX_HZ, MAX_HZ)
        if freq_hz is not None and freq_hz not in self._frequencies:
            self._frequencies[1:] = [freq_hz]
        text, index = capture.get("core:datetime"), capture.get("core:global_index")
        time_s = parse_time(text) if isinstance(text, str) else None
        if not (isinstance(index, float) and 0 <= index <= _MAX_COUNT):
            index = None
        if (time_s, index) != (None, None):
            self._stamps.extend(math.nan if n is None else n for n in (start, time_s, index))
        if size := _count(capture, "core:header_bytes"):
            self._headers.append((start, size))
        if len(self._headers) > MAX_HEADERS:
            raise ValueError(f"over {MAX_HEADERS} captures have headers; split the recording")

    def dataset(self, paths: tuple[Path, ...], size: int, member: Opener | None = None) -> Dataset:
        """Describe the samples in a file, or in an archive's `member`, of `size` bytes."""
        # SigMF counts samples from `core:offset`, but not every writer does.
        offset = self._offset if self._first_start >= self._offset else 0
        spans, rate_hz = self._spans(max(size - self._trailing_bytes, 0), offset), self._rate_hz
        count = sum(length for _, length in spans) // self._form.sample_bytes
        if 0 < count < (last := self._last_start - self._offset):
            finding = f"has {count} samples, but its metadata describes sample {last}"
            warn(paths[0], f"{finding}; it is cut short, or its datatype is wrong")
        if len(self._frequencies) > 1:
            warn(paths[0], RETUNED)
        # The checksum takes in headers too, which are not read.
        is_checked = isinstance(self._sha512, str) and spans == ((0, size),)
        checksum = str(self._sha512).strip().lower() if is_checked else None
        time_s, breaks = _timeline(self._stamps, offset, rate_hz) if rate_hz else (None, ())
        freq_hz = next(iter(self._frequencies), None)
        return Dataset(paths, spans, self._form, rate_hz, freq_hz, checksum, time_s, breaks, member)

    def _spans(self, end: int, offset: int) -> tuple[Span, ...]:
        """Where the samples lie between the captures' headers, up to the byte `end`."""
        spans, position, sample = [], 0, offset
        for sample_start, header_bytes in sorted(self._headers):
            size = min((sample_start - sample) * self._form.sample_bytes, end - position)
            spans.append((position, size))
            position, sample = min(position + size + header_bytes, end), sample_start
        return (*spans, (position, end - position))


def read_metadata(stream: IO[bytes], size: int, path: Path, flags: Flags) -> Metadata:
    """Read the `size` bytes of metadata in `stream`, which come from `path`."""
    if size > MAX_METADATA_BYTES:
        finding = f"has {size} bytes of metadata, over the limit of {MAX_METADATA_BYTES >> 20} MiB"
        raise refusal(path, f"{finding}; remove annotations or split the recording")
    try:
        return Metadata(members_of(stream), flags)
    except ValueError as error:
        if not (flags.sample_format and flags.rate_hz):
            raise InputError(f"{plain(path)}: {reason(error)}") from None
        warn(path, f"is read by --format and --rate alone: {reason(error)}")
        return Metadata([("global", {}, False)], flags)


def _timeline(stamps: "array[float]", offset: int, rate_hz: float) -> tuple[float | None, Breaks]:
    """The first sample's time, and the captures that do not go on from the one before."""
    first_s: float | None = None
    breaks = [(0, 0.0)]
    known_lost = 0.0
    for start, time_s, index in zip(stamps[::3], stamps[1::3], stamps[2::3], strict=True):
        position, (last, last_s) = int(start) - offset, breaks[-1]
        elapsed_s = unbroken_s = last_s + (position - last) / rate_hz
        lost = 0.0 if math.isnan(index) else index - start - known_lost
        known_lost += lost
        if position > last:
            elapsed_s += lost / rate_hz
        if not math.isnan(time_s):
            first_s = time_s - elapsed_s if first_s is None else first_s
            elapsed_s = time_s - first_s
        if position > last and (lost or abs(elapsed_s - unbroken_s) > _MAX_TIME_ERROR_S):
            breaks.append((position, elapsed_s))
    return first_s, tuple(breaks[1:])


def _datatype(fields: dict[str, Any]) -> SampleFormat:
    datatype = fields.get("core:datatype")
    spelling = datatype.strip().lower() if isinstance(datatype, str) else ""
    if spelling.startswith("r") and find_format("c" + spelling[1:]):
        raise ValueError(f"its samples are real-valued ({plain(spelling)}); record complex IQ")
    form = find_format(spelling)
    if form is None:
        raise ValueError(
            f"core:datatype is {quoted(datatype)}; set it to a complex datatype such as cf32_le"
        )
    return form


def _dataset_name(fields: dict[str, Any]) -> str | None:
    name = fields.get("core:dataset")
    if not name:
        return None
    # Metadata must not be able to point us at files elsewhere.
    if not (isinstance(name, str) and name.isprintable()) or "/" in name or "\\" in name:
        raise ValueError(f"core:dataset is {quoted(name)}; set it to a file's name, with no folder")
    return name


def _number(fields: dict[str, Any], key: str, low: float, high: float) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if type(value) not in (int, float) or not low <= value <= high:
        raise ValueError(f"{key} is {quoted(value)}; set it to a number from {low:g} to {high:g}")
    return float(value)


def _count(fields: dict[str, Any], key: str) -> int:
    value = _number(fields, key, 0, _MAX_COUNT) or 0.0
    if not value.is_integer():
        raise ValueError(f"{key} is {value}; set it to a whole number")
    return int(value)
