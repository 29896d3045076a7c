"""Reads the few SigMF fields that locate and describe the samples.

The `sigmf` library's reader loads compressed archives whole, refuses a recording whose last
sample is cut, and sets no limits, so it serves only the tests.
"""

import logging
import math
from array import array
from dataclasses import dataclass, field
from typing import IO, Any

from ..errors import InputError
from ..quoting import plain, quoted, reason
from .dataset import MAX_HZ, Breaks, Flags, Span
from .formats import SampleFormat, find_format
from .json_stream import members_of
from .timestamps import parse_time

_log = logging.getLogger(__name__)

MAX_METADATA_BYTES = 512 << 20
MAX_HEADERS = 100_000
_START = "core:sample_start"
_MAX_COUNT = 2**63 - 1
#: A capture whose time is this near the end of the one before merely goes on from there.
_MAX_TIME_ERROR_S = 1e-3


@dataclass(frozen=True)
class Metadata:
    """`headers` holds the first sample and the header's size, for each capture that has one."""

    sample_format: SampleFormat
    rate_hz: float | None
    freq_hz: float | None
    dataset_name: str | None
    headers: tuple[tuple[int, int], ...]
    trailing_bytes: int
    #: The last sample at which a capture or an annotation begins.
    last_start: int
    sha512: str | None
    time_s: float | None
    breaks: Breaks

    def spans(self, file_bytes: int) -> tuple[Span, ...]:
        """Return where the samples lie in a dataset of `file_bytes` bytes."""
        end = max(file_bytes - self.trailing_bytes, 0)
        spans = []
        position = sample = 0
        for sample_start, header_bytes in self.headers:
            size = min((sample_start - sample) * self.sample_format.sample_bytes, end - position)
            spans.append(Span(position, size))
            position, sample = min(position + size + header_bytes, end), sample_start
        return (*spans, Span(position, end - position))


def read_metadata(stream: IO[bytes], size: int, where: str, flags: Flags) -> Metadata:
    """Read the `size` bytes of metadata in `stream`. `where` names it in messages."""
    if size > MAX_METADATA_BYTES:
        raise InputError(
            f"{where} has {size} bytes of metadata, over the limit of "
            f"{MAX_METADATA_BYTES >> 20} MiB; remove annotations or split the recording"
        )
    try:
        return _interpret(_summarize(stream), where, flags)
    except ValueError as error:
        raise InputError(f"{where}: {reason(error)}") from None


@dataclass
class _Summary:
    """Captures and annotations can run to millions, so only this is kept of them."""

    fields: Any = None
    frequencies: list[float] = field(default_factory=list)
    headers: list[tuple[int, int]] = field(default_factory=list)
    first_start: float = math.inf
    last_start: int = 0
    #: Three numbers a capture: its first sample, time and global index, with NaN for none.
    stamps: "array[float]" = field(default_factory=lambda: array("d"))

    def add_capture(self, capture: Any) -> None:
        if not isinstance(capture, dict):
            raise ValueError('"captures" is not a list of objects; mend the metadata')
        start, freq_hz = (
            _count(capture, _START),
            _number(capture, "core:frequency", -MAX_HZ, MAX_HZ),
        )
        self.first_start, self.last_start = (
            min(self.first_start, start),
            max(self.last_start, start),
        )
        if freq_hz is not None and freq_hz not in self.frequencies:
            self.frequencies[1:] = [freq_hz]
        text, index = capture.get("core:datetime"), capture.get("core:global_index")
        time_s = parse_time(text) if isinstance(text, str) else None
        if not (isinstance(index, float) and 0 <= index <= _MAX_COUNT):
            index = None
        if (time_s, index) != (None, None):
            self.stamps.extend(math.nan if n is None else n for n in (start, time_s, index))
        if size := _count(capture, "core:header_bytes"):
            self.headers.append((start, size))
        if len(self.headers) > MAX_HEADERS:
            raise ValueError(f"over {MAX_HEADERS} captures have headers; split the recording")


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


def _summarize(stream: IO[bytes]) -> _Summary:
    summary = _Summary()
    for name, value, is_element in members_of(stream):
        if name == "global" and not is_element:
            summary.fields = value
        elif name == "captures" and value:
            summary.add_capture(value if is_element else None)
        elif name == "annotations" and isinstance(value, dict):
            start = value.get(_START)
            if isinstance(start, float) and summary.last_start < start <= _MAX_COUNT:
                summary.last_start = int(start)
    return summary


def _interpret(summary: _Summary, where: str, flags: Flags) -> Metadata:
    fields = summary.fields
    if not isinstance(fields, dict):
        raise ValueError('the metadata has no "global" object; give a SigMF recording')
    channels = _count(fields, "core:num_channels")
    if channels > 1:
        raise ValueError(f"it holds {channels} channels; save one channel as its own recording")
    # SigMF counts samples from `core:offset`, but not every writer does.
    offset, checksum = _count(fields, "core:offset"), fields.get("core:sha512")
    offset = offset if summary.first_start >= offset else 0
    if len(summary.frequencies) > 1:
        _log.warning("%s: the radio was retuned while recording; reading it as one stream", where)
    rate_hz = flags.rate_hz or _number(fields, "core:sample_rate", 0, MAX_HZ)
    time_s, breaks = _timeline(summary.stamps, offset, rate_hz) if rate_hz else (None, ())
    return Metadata(
        sample_format=flags.sample_format or _datatype(fields),
        rate_hz=rate_hz,
        time_s=time_s,
        breaks=breaks,
        freq_hz=next(iter(summary.frequencies), None),
        dataset_name=_dataset_name(fields),
        headers=tuple(sorted((start - offset, size) for start, size in summary.headers)),
        trailing_bytes=_count(fields, "core:trailing_bytes"),
        last_start=summary.last_start - _count(fields, "core:offset"),
        sha512=checksum.strip().lower() if isinstance(checksum, str) else None,
    )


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
