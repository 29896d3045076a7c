"""Between plain Python values and GNU Radio's messages."""

import functools
import itertools
from collections.abc import Mapping
from typing import Any

import pmt

from ...verdicts.verdict import VERDICTS
from .base import BadMessage

Field = str | bool | int | float | None

_symbol = functools.lru_cache(maxsize=256)(pmt.intern)
# Counters use all 64 bits, and `pmt.to_pmt` would refuse the upper half.
_WRITERS = {int: pmt.from_uint64, float: pmt.from_double, str: pmt.intern, bool: pmt.from_bool}
# Words seldom change from one verdict to the next, and nor do these numbers.
_STEADY_NUMBERS = ("threshold", "frame_version", "sample_count")
_READERS = {
    str: [(pmt.is_symbol, pmt.symbol_to_string)],
    int: [(pmt.is_uint64, pmt.to_uint64), (pmt.is_integer, pmt.to_long)],
    float: [(pmt.is_real, pmt.to_double), (pmt.is_integer, pmt.to_double)],
}


class _Shape:
    """Makes the dictionaries whose fields have these `names`, with values of these `kinds`.

    Each call into PMT is slow. But PMTs never change, so dictionaries can share their steady part.
    """

    def __init__(self, names: tuple[str, ...], kinds: tuple[type, ...]) -> None:
        self._is_steady = [False] * len(names)
        self._steady, self._changing = [], []
        for index, (name, kind) in enumerate(zip(names, kinds, strict=True)):
            if kind is type(None):
                continue
            if kind in (str, bool) or name in _STEADY_NUMBERS:
                self._is_steady[index] = True
                self._steady.append((_symbol(name), _WRITERS[kind]))
            else:
                self._changing.append((index, _symbol(name), _WRITERS[kind]))
        self._shared_part = functools.lru_cache(maxsize=256)(self._steady_part)

    def _steady_part(self, *values: Field) -> Any:
        message = pmt.make_dict()
        for (symbol, write), value in zip(self._steady, values, strict=True):
            message = pmt.acons(symbol, write(value), message)
        return message

    def dictionary(self, values: tuple[Field, ...]) -> Any:
        message = self._shared_part(*itertools.compress(values, self._is_steady))
        for index, symbol, write in self._changing:
            # Unlike `dict_add`, this does not search for the name first.
            message = pmt.acons(symbol, write(values[index]), message)
        return message


_shape_of = functools.lru_cache(maxsize=64)(_Shape)


def to_dictionary(fields: Mapping[str, Field]) -> Any:
    """A PMT dictionary of the fields that are not `None`."""
    values = tuple(fields.values())
    return _shape_of(tuple(fields), tuple(map(type, values))).dictionary(values)


def verdict_in(message: Any) -> str:
    """The verdict in a dictionary, or in a PDU's metadata."""
    verdict: str = field_in(message, "verdict", str)
    if verdict not in VERDICTS:
        raise BadMessage("it had no verdict; connect a `verdicts` port here")
    return verdict


def field_in(message: Any, name: str, kind: type, is_needed: bool = False) -> Any:
    """One field of a dictionary, or of a PDU's metadata; `None` if it is absent."""
    fields = pmt.car(message) if pmt.is_pdu(message) else message
    if not pmt.is_dict(fields):
        raise BadMessage("it was not a dictionary")
    value = pmt.dict_ref(fields, _symbol(name), pmt.PMT_NIL)
    for is_of_kind, convert in _READERS[kind]:
        if is_of_kind(value):
            return convert(value)
    if is_needed or not pmt.is_null(value):
        raise BadMessage(f"it had no {kind.__name__} under {name!r}")
    return None


def to_pdu(metadata: Any, data: bytes) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def pdu_bytes(message: Any) -> bytes:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise BadMessage("it was not a PDU of bytes, and this input takes only those")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))
