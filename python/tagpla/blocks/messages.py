"""Between plain Python values and GNU Radio's messages."""

import functools
from collections.abc import Mapping
from typing import Any

import pmt

from ..errors import InputError
from ..verdicts import VERDICTS

Field = str | bool | int | float | None

_symbol = functools.lru_cache(maxsize=256)(pmt.intern)
# Counters use all 64 bits, and `pmt.to_pmt` would refuse the upper half.
_NUMBERS = {int: pmt.from_uint64, float: pmt.from_double}
_WORDS = (str, bool)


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
    fields = pmt.car(message) if pmt.is_pdu(message) else message
    value = (
        pmt.dict_ref(fields, _symbol("verdict"), pmt.PMT_NIL)
        if pmt.is_dict(fields)
        else pmt.PMT_NIL
    )
    verdict: str = pmt.symbol_to_string(value) if pmt.is_symbol(value) else ""
    if verdict not in VERDICTS:
        raise InputError("a message had no verdict; connect a `verdicts` port here")
    return verdict


def to_pdu(metadata: Any, data: bytes) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def pdu_bytes(message: Any) -> bytes:
    if not (pmt.is_pair(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise InputError("a message was not a PDU of bytes; Alice's input takes only those")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))
