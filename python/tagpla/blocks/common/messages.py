"""Between plain Python values and GNU Radio's messages."""

import functools
from collections.abc import Mapping
from typing import Any

import pmt

from ...verdicts.verdict import VERDICTS
from .base import BadMessage

Field = str | bool | int | float | None

_symbol = functools.lru_cache(maxsize=256)(pmt.intern)
# Counters use all 64 bits, and `pmt.to_pmt` would refuse the upper half.
_NUMBERS = {int: pmt.from_uint64, float: pmt.from_double}
_WORDS = (str, bool)
_READERS = {
    str: [(pmt.is_symbol, pmt.symbol_to_string)],
    int: [(pmt.is_uint64, pmt.to_uint64), (pmt.is_integer, pmt.to_long)],
    float: [(pmt.is_real, pmt.to_double), (pmt.is_integer, pmt.to_double)],
}


@functools.lru_cache(maxsize=256)
def _words(*fields: tuple[str, str | bool]) -> Any:
    """The part of a dictionary that seldom changes. PMTs are immutable, so many can share it."""
    return pmt.to_pmt(dict(fields))


def to_dictionary(fields: Mapping[str, Field]) -> Any:
    """A PMT dictionary of the fields that are not `None`."""
    message = _words(*[item for item in fields.items() if type(item[1]) in _WORDS])
    for name, value in fields.items():
        if value is not None and type(value) not in _WORDS:
            # Unlike `dict_add`, this does not search for the name first.
            message = pmt.acons(_symbol(name), _NUMBERS[type(value)](value), message)
    return message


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
