"""Cuts the data that Alice is given into payloads."""

import itertools
import os
import stat
from collections.abc import Iterator
from typing import NamedTuple

from ..frame.header import MAX_PAYLOAD_BYTES
from ..frame.sweep import Point, Sweep


class Piece(NamedTuple):
    payload: bytes
    first: bool
    last: bool


def pieces_of(descriptor: int) -> Iterator[Piece]:
    """Cut up an open file. From a pipe, data goes as it comes and an empty piece marks the end."""
    is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    data = os.read(descriptor, MAX_PAYLOAD_BYTES)
    for index in itertools.count():
        following = os.read(descriptor, MAX_PAYLOAD_BYTES) if is_file else None
        is_last = not (following if is_file else data)
        yield Piece(data, index == 0, is_last)
        if is_last:
            return
        data = following or os.read(descriptor, MAX_PAYLOAD_BYTES)


def numbered_pieces(count: int) -> Iterator[Piece]:
    """`count` short lines, for trying a link."""
    for index in range(count):
        yield Piece(f"tagpla {index + 1:08d}\n".encode(), index == 0, index == count - 1)


def sweep_pieces(sweep: Sweep) -> Iterator[Piece]:
    count = sweep.steps * sweep.frames
    for index in range(count):
        yield Piece(Point(sweep, index).payload(), index == 0, index == count - 1)
