"""What GNU Radio's File Meta Sink writes: segments, each described by a serialised dictionary.

The headers lie between the segments, or all together in `NAME.hdr`. PMT's own parser would need
GNU Radio, and allocates whatever a damaged header claims, so the few fields are found by name.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from .dataset import MAX_HZ, RETUNED, THE_REST, Dataset, Flags, Span, Spans, refusal, warn
from .formats import CF32, CF64, COMMON_FORMATS, CS8, CS16, CS32, SampleFormat

HEADER_ENDING = ".hdr"
#: The fields that every header has. Extra ones, made from stream tags, follow them.
HEADER_BYTES = 149
_MOST_EXTRA_BYTES = 1 << 16
# By `gr_file_types`. Its "long" is 32 bits in GNU Radio's own reader.
_FORMATS = {0: CS8, 1: CS16, 2: CS32, 3: CS32, 5: CF32, 6: CF64}
# By PMT's tag for a value.
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}
_BOOLEANS = {b"\x00": True, b"\x01": False}


class _Header(NamedTuple):
    header_bytes: int
    segment_bytes: int
    item_bytes: int
    kind: int
    is_complex: bool
    rate_hz: float
    freq_hz: float | None = None


def _field(data: bytes, name: str) -> float | None:
    _, _, value = data.partition(b"\x07\x02" + struct.pack(">H", len(name)) + name.encode())
    layout = _NUMBERS.get(value[:1])
    if layout and len(value) > struct.calcsize(layout):
        number: float = struct.unpack_from(layout, value, 1)[0]
        return number
    return _BOOLEANS.get(value[:1])


def _parse(data: bytes) -> _Header | None:
    # A dictionary begins with a tag of its own, or in GNU Radio 3.7 with that of a pair.
    if data[:3] not in (b"\x09\x07\x02", b"\x07\x07\x02"):
        return None
    *counts, rate_hz = (
        _field(data, n) for n in ("strt", "bytes", "size", "type", "cplx", "rx_rate")
    )
    whole = [int(count or 0) for count in counts if isinstance(count, int) and count >= 0]
    if len(whole) < len(counts) or whole[0] < HEADER_BYTES or rate_hz is None:
        return None
    header_bytes, segment_bytes, item_bytes, kind, is_complex = whole
    return _Header(header_bytes, segment_bytes, item_bytes, kind, bool(is_complex), rate_hz)


def looks_like_file_meta(head: bytes) -> bool:
    return _parse(head[:HEADER_BYTES]) is not None


def _header_at(stream: IO[bytes], position: int, file_bytes: int) -> _Header | None:
    stream.seek(min(position, file_bytes))
    if (header := _parse(stream.read(HEADER_BYTES))) is None:
        return None
    extra = stream.read(min(header.header_bytes - HEADER_BYTES, _MOST_EXTRA_BYTES))
    return header._replace(freq_hz=_field(extra, "rx_freq"))


def _headers(path: Path, is_inline: bool) -> Iterator[tuple[_Header, Span]]:
    """Each header, and for inline ones its segment."""
    position, file_bytes = 0, path.stat().st_size
    with path.open("rb") as stream:
        header = _header_at(stream, 0, file_bytes)
        while header:
            start = min(position + header.header_bytes, file_bytes)
            position = start + header.segment_bytes * is_inline
            following = _header_at(stream, position, file_bytes)
            if following is None and not header.segment_bytes:
                # The sink fills in a segment's size as it ends, which a killed one never does.
                position = file_bytes
            elif following is None and is_inline and file_bytes - position >= HEADER_BYTES:
                raise refusal(
                    path,
                    f"has a damaged File Meta Sink header at byte {position}; "
                    "copy or record it again",
                )
            yield header, (start, min(position, file_bytes) - start)
            header = following


def _format_of(path: Path, header: _Header) -> SampleFormat:
    form = _FORMATS.get(header.kind)
    if not header.is_complex:
        complaint = "has real-valued samples, by its File Meta Sink header"
    elif form is None or not header.item_bytes or header.item_bytes % form.sample_bytes:
        complaint = f"has a File Meta Sink type that does not fit {header.item_bytes}-byte items"
    else:
        return form
    raise refusal(path, f"{complaint}; if they are I and Q, give --format {COMMON_FORMATS}")


def read_file_meta(path: Path, flags: Flags, header_path: Path | None = None) -> Dataset:
    """Describe the samples at `path`, whose headers are inline or else at `header_path`."""
    spans, stated, held = Spans(), 0, 0
    form, rates, frequencies = flags.sample_format, dict[float, None](), dict[float, None]()
    for header, (start, size) in _headers(header_path or path, header_path is None):
        form = form or _format_of(path, header)
        stated, held = stated + header.segment_bytes, held + size
        spans.add(start, size)
        for seen, value in (rates, header.rate_hz), (frequencies, header.freq_hz):
            if value is not None and 0 < value <= MAX_HZ and len(seen) < 2:
                seen[float(value)] = None
    if len(rates) > 1 and not flags.rate_hz:
        raise refusal(path, "changes its sample rate part-way; give one with --rate")
    if len(frequencies) > 1:
        warn(path, RETUNED)
    if stated > (held := path.stat().st_size if header_path else held):
        warn(path, f"is cut short: {held} of {stated} bytes are there")
    return Dataset(
        (path, header_path) if header_path else (path,),
        ((0, THE_REST),) if header_path else spans,
        form,
        next(iter(rates), None),
        next(iter(frequencies), None),
    )
