"""What travels beside a frame from one link block to another, as items of a fixed size."""

import enum
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bits
from .framing import Outgoing
from .header import HEADER_BYTES, MAX_PAYLOAD_BYTES, Header, parse_header

Records = NDArray[Any]
#: One row of `Records`.
Record = Any


class Progress(enum.IntEnum):
    """How much of a burst could be read."""

    PREAMBLE = 0
    OTHER_VERSION = 1
    HEADER = 2
    PAYLOAD = 3


def _padded(size: int, **fields: Any) -> np.dtype[Any]:
    return np.dtype({"names": list(fields), "formats": list(fields.values()), "itemsize": size})


#: From a framer to the burst builder.
OUTGOING = _padded(4096, bit_count="u4", is_tagged="?", bits=("u1", 4000))
#: From the burst receiver to the verdict gate, or to TBCR's framer.
HEARD = _padded(
    2048,
    sample="u8",
    sample_count="u8",
    cfo_hz="f8",
    snr_db="f8",
    mean_snr_db="f8",
    relay_db="f8",
    progress="u1",
    header=("u1", HEADER_BYTES),
    payload=("u1", MAX_PAYLOAD_BYTES),
)


def outgoing_records(frames: Sequence[Outgoing]) -> Records:
    records = np.zeros(len(frames), OUTGOING)
    for record, frame in zip(records, frames, strict=True):
        packed = np.packbits(frame.bits)
        record["bit_count"], record["is_tagged"] = len(frame.bits), frame.is_tagged
        record["bits"][: len(packed)] = packed
    return records


def bits_of(records: Records) -> Bits:
    """`Outgoing.bits`, for records of one length."""
    return np.unpackbits(records["bits"], axis=1, count=int(records["bit_count"][0]))


def as_items(records: Records) -> NDArray[np.uint8]:
    return records.view(np.uint8).reshape(len(records), records.dtype.itemsize)


def from_items(items: NDArray[np.uint8], dtype: np.dtype[Any]) -> Records:
    return items.view(dtype)[:, 0]


def header_of(record: Record) -> Header | None:
    is_read = record["progress"] in (Progress.HEADER, Progress.PAYLOAD)
    return parse_header(record["header"].tobytes()) if is_read else None


def payload_of(record: Record, header: Header) -> bytes | None:
    is_read = record["progress"] == Progress.PAYLOAD
    return record["payload"][: header.payload_bytes].tobytes() if is_read else None
