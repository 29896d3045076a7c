"""Lets a block that is made of ours be pinned to cores, as GRC's Core Affinity does.

GNU Radio passes such a call to everything that a hierarchical block has connected. With a message
port that includes the block itself, so the call recurs until the process crashes. For whatever
holds one of our blocks, the call is passed on here instead.
"""

import functools
import weakref
from collections.abc import MutableMapping
from typing import Any

_RECURSIVE_METHODS = (
    "set_processor_affinity",
    "unset_processor_affinity",
    "processor_affinity",
    "set_log_level",
)

# By the id of the holder, which need not be hashable and is left as it is.
_others_parts: dict[int, MutableMapping[int, Any]] = {}


def keep_parts(hier: Any) -> None:
    """For a block of ours, whose parts have no other Python reference."""
    hier._tagpla_parts = {}


def parts_of(holder: Any) -> MutableMapping[int, Any]:
    """What `holder` has connected, by id. Someone else's blocks are not kept alive by this."""
    if (kept := vars(holder).get("_tagpla_parts")) is not None:
        parts: MutableMapping[int, Any] = kept
        return parts
    if id(holder) not in _others_parts:
        _others_parts[id(holder)] = weakref.WeakValueDictionary()
        weakref.finalize(holder, _others_parts.pop, id(holder))
    return _others_parts[id(holder)]


def _pass_on(name: str, parts: MutableMapping[int, Any], *arguments: Any) -> Any:
    results = [getattr(part, name)(*arguments) for part in parts.values()]
    return results[0] if results else None


def take_over(holder: Any) -> None:
    """For a hierarchical block or a flowgraph that holds one of our blocks."""
    for name in _RECURSIVE_METHODS:
        if not hasattr(type(holder), name):
            setattr(holder, name, functools.partial(_pass_on, name, parts_of(holder)))
