"""Where everything sits in a burst: a preamble, then slots of 15 data symbols and a pilot."""

import functools
from dataclasses import dataclass

import numpy as np

from ...arrays import Frames
from ...core.modulation import modulate
from ...kernels import kernel
from .coding import codeword_bits, public_bits
from .header import Header, Kind

PREAMBLE_SYMBOLS = 128
SLOT = 16
_DATA_PER_SLOT = SLOT - 1
HEADER_SYMBOLS = 22 * _DATA_PER_SLOT
#: The preamble and the header's slots.
HEAD_SYMBOLS = PREAMBLE_SYMBOLS + HEADER_SYMBOLS // _DATA_PER_SLOT * SLOT
CRC_BYTES = 4
# Repeating this many coded bits lets a short payload work wherever the tag does, and costs a
# long one 4 %.
_MOST_REPEATED_BITS = 1024
_MOST_SLOTS = 2048
MAX_BURST_SYMBOLS = PREAMBLE_SYMBOLS + SLOT * _MOST_SLOTS

# Found by search. It and its phase steps are balanced, and correlate weakly with shifts of
# themselves and of each other. An m-sequence fails the last: under a tone it shows a false peak.
_PREAMBLE_BITS = bytes.fromhex("1486a9d7a72483c8887ecbb817ef6b2c")
PREAMBLE = modulate(np.unpackbits(np.frombuffer(_PREAMBLE_BITS, np.uint8)), "bpsk")
_PILOTS = modulate(public_bits("pilots", 2 * _MOST_SLOTS), "qpsk")


@dataclass(frozen=True)
class Layout:
    """The sizes of one burst's parts, in symbols. All follow from its header."""

    #: The authentication section.
    section: int
    #: Payload symbols that ride inside the section, as SCA's message.
    carried: int
    #: Payload symbols after the section.
    rest: int

    @property
    def payload_bits(self) -> int:
        return 2 * (self.carried + self.rest)

    @property
    def symbols(self) -> int:
        return HEAD_SYMBOLS + (self.section + self.rest) // _DATA_PER_SLOT * SLOT


@functools.lru_cache(maxsize=64)
def layout_for(kind: Kind, length: int, body_bytes: int) -> Layout:
    section, carried = (2 * length, length) if kind == Kind.SCA else (length, 0)
    coded = codeword_bits(body_bytes + CRC_BYTES)
    rest = max((coded + min(coded, _MOST_REPEATED_BITS)) // 2 - carried, 0)
    return Layout(section, carried, rest + -(section + rest) % _DATA_PER_SLOT)


def layout_of(header: Header) -> Layout:
    return layout_for(header.kind, header.length, header.body_bytes)


@kernel("complex64[rows, n]", "int64")
def _assembled(data: Frames, slots: int) -> Frames:
    """Bursts of so many `slots`, with zeros where `data` ends early."""
    if not 0 <= slots <= len(_PILOTS):
        raise ValueError("no burst has so many slots")
    bursts = np.zeros((len(data), PREAMBLE_SYMBOLS + SLOT * slots), np.complex64)
    for row in range(len(data)):
        for i in range(PREAMBLE_SYMBOLS):
            bursts[row, i] = PREAMBLE[i]
        for slot in range(slots):
            source = data[row, _DATA_PER_SLOT * slot : _DATA_PER_SLOT * (slot + 1)]
            target = bursts[row, PREAMBLE_SYMBOLS + SLOT * slot :]
            for i in range(len(source)):
                target[i] = source[i]
            target[_DATA_PER_SLOT] = _PILOTS[slot]
    return bursts


def assemble(data: Frames) -> Frames:
    """Put the preamble before whole slots' worth of data symbols, and a pilot after each slot."""
    if data.shape[1] % _DATA_PER_SLOT:
        raise ValueError("the data must fill whole slots")
    return _assembled(data, data.shape[1] // _DATA_PER_SLOT)


@kernel("complex64[rows, n]")
def data_of(bursts: Frames) -> Frames:
    """The inverse of `assemble`."""
    slots = (bursts.shape[1] - PREAMBLE_SYMBOLS) // SLOT
    data = np.empty((len(bursts), slots * _DATA_PER_SLOT), np.complex64)
    for row in range(len(bursts)):
        for slot in range(slots):
            source, target = (
                bursts[row, PREAMBLE_SYMBOLS + SLOT * slot :],
                data[row, _DATA_PER_SLOT * slot :],
            )
            for i in range(_DATA_PER_SLOT):
                target[i] = source[i]
    return data


def known_symbols(headers: Frames, symbols: int) -> Frames:
    """Bursts of `symbols` with only their public parts: preamble, pilots and `headers`."""
    return _assembled(headers, (symbols - PREAMBLE_SYMBOLS) // SLOT)
