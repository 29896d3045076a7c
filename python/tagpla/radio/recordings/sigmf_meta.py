"""Reads the few SigMF fields that locate and describe the samples.

The `sigmf` library's reader loads compressed archives whole, refuses a recording whose last
sample is cut, and sets no limits, so it serves only the tests.
"""

import json
import logging
from dataclasses import dataclass
from typing import IO, Any

from ...errors import InputError
from .dataset import MAX_HZ, Flags, Span
from .formats import SampleFormat, find_format
from .wording import plain, quoted, reason

_log = logging.getLogger(__name__)

MAX_METADATA_BYTES = 512 << 20
MAX_JSON_CONTAINERS = 4_000_000
_MAX_COUNT = 2**63 - 1


@dataclass(frozen=True)
class Metadata:
    """`headers` holds the first sample and the header's size, for each capture that has one."""

    sample_format: SampleFormat
    rate_hz: float | None
    freq_hz: float | None
    dataset_name: str | None
    headers: tuple[tuple[int, int], ...]
    trailing_bytes: int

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
        return _interpret(_parse(stream.read(size)), where, flags)
    except ValueError as error:
        raise InputError(f"{where}: {reason(error)}") from None


def _parse(data: bytes) -> Any:
    # Parsed, an empty list takes thirty times the room of its text.
    if data.count(b"{") + data.count(b"[") > MAX_JSON_CONTAINERS:
        raise ValueError(
            f"the metadata has over {MAX_JSON_CONTAINERS} objects and lists; remove annotations"
        )
    try:
        # Text in a legacy code page can only be in fields that we do not read.
        text = data.decode(json.detect_encoding(data), "replace")
        return json.loads(text, object_hook=_drop_annotation)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the metadata is not JSON ({error}); mend it or copy it again") from None


def _drop_annotation(fields: dict[str, Any]) -> dict[str, Any] | None:
    """Annotations can run to millions, and only they have a sample count."""
    is_capture = "core:frequency" in fields or "core:header_bytes" in fields
    return None if "core:sample_count" in fields and not is_capture else fields


def _interpret(document: Any, where: str, flags: Flags) -> Metadata:
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict):
        raise ValueError('the metadata has no "global" object; give a SigMF recording')
    captures = document.get("captures") or []
    if not (isinstance(captures, list) and all(isinstance(c, dict | None) for c in captures)):
        raise ValueError('"captures" is not a list of objects; mend the metadata')
    captures = [capture for capture in captures if capture]

    channels = _count(fields, "core:num_channels")
    if channels > 1:
        raise ValueError(f"it holds {channels} channels; save one channel as its own recording")
    frequencies = [_number(capture, "core:frequency", -MAX_HZ, MAX_HZ) for capture in captures]
    known = [freq_hz for freq_hz in frequencies if freq_hz is not None]
    if len(set(known)) > 1:
        _log.warning("%s: the radio was retuned while recording; reading it as one stream", where)
    return Metadata(
        sample_format=flags.sample_format or _datatype(fields),
        rate_hz=flags.rate_hz or _number(fields, "core:sample_rate", 0, MAX_HZ),
        freq_hz=known[0] if known else None,
        dataset_name=_dataset_name(fields),
        headers=_headers(captures),
        trailing_bytes=_count(fields, "core:trailing_bytes"),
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


def _headers(captures: list[dict[str, Any]]) -> tuple[tuple[int, int], ...]:
    pairs = [(_count(c, "core:sample_start"), _count(c, "core:header_bytes")) for c in captures]
    return tuple(sorted(pair for pair in pairs if pair[1]))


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
