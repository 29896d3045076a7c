"""What travels beside a frame from one link block to another, as items of a fixed size."""

import enum
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Bits
from ..frame.framing import Outgoing
from ..frame.header import HEADER_BYTES, MAC_BYTES, MAX_PAYLOAD_BYTES, Header, parse_header

Records = NDArray[Any]


class Progress(enum.IntEnum):
    """How much of a burst could be read."""

    PREAMBLE = 0
    OTHER_VERSION = 1
    HEADER = 2
    PAYLOAD = 3


def _padded(size: int, **fields: Any) -> np.dtype:
    return np.dtype({"names": list(fields), "formats": list(fields.values()), "itemsize": size})


#: From a framer to the burst builder.
OUTGOING = _padded(4096, bit_count="u4", level_db="f4", is_tagged="?", bits=("u1", 4000))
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
    body=("u1", MAX_PAYLOAD_BYTES + MAC_BYTES),
)
#: The types of the ports that carry them.
OUTGOING_PORT = np.dtype((np.uint8, (OUTGOING.itemsize,)))
HEARD_PORT = np.dtype((np.uint8, (HEARD.itemsize,)))


def outgoing_records(frames: Sequence[Outgoing]) -> Records:
    records = np.zeros(len(frames), OUTGOING)
    records["bit_count"] = [len(frame.bits) for frame in frames]
    records["level_db"] = [frame.level_db for frame in frames]
    records["is_tagged"] = [frame.is_tagged for frame in frames]
    for space, frame in zip(records["bits"], frames, strict=True):
        packed = np.packbits(frame.bits)
        space[: len(packed)] = packed
    return records


def bits_of(records: Records) -> Bits:
    """`Outgoing.bits`, for records of one length."""
    return np.unpackbits(records["bits"], axis=1, count=int(records["bit_count"][0]))


def as_items(records: Records) -> NDArray[np.uint8]:
    return records.view(np.uint8).reshape(len(records), records.dtype.itemsize)


def from_items(items: NDArray[np.uint8], dtype: np.dtype) -> Records:
    return items.view(dtype)[:, 0]


class Contents(NamedTuple):
    """What could be read of one burst."""

    header: Header | None
    payload: bytes | None = None
    mac: bytes = b""


def contents_of(records: Records) -> list[Contents]:
    found = []
    columns = records["progress"].tolist(), records["header"], records["body"]
    for progress, packed, data in zip(*columns, strict=True):
        is_whole = progress == Progress.PAYLOAD
        header = parse_header(packed.tobytes()) if is_whole or progress == Progress.HEADER else None
        if header and is_whole:
            body, size = data[: header.body_bytes].tobytes(), header.payload_bytes
            found.append(Contents(header, body[:size], body[size:]))
        else:
            found.append(Contents(header))
    return found
