"""Lets a block that is made of ours be pinned to cores, as GRC's Core Affinity does.

GNU Radio passes such a call to everything that a hierarchical block has connected. With a message
port that includes the block itself, so the call recurs until the process crashes. For whatever
holds one of our blocks, the call is passed on here instead.
"""

import weakref
from collections.abc import Callable, MutableMapping
from typing import Any

from gnuradio import gr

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


def _passing_on(name: str, ours: Callable[[Any], Any]) -> property:
    def bound(holder: Any) -> Any:
        if ours(holder) is None:
            return getattr(holder._impl, name)

        def pass_on(*arguments: Any) -> Any:
            parts = [ours(part) or part for part in parts_of(holder).values()]
            results = [getattr(part, name)(*arguments) for part in parts]
            return results[0] if results else None

        return pass_on

    # From 3.10.6 each block takes a copy of these methods, and only a property comes before it.
    return property(bound, lambda holder, copy: vars(holder).update({name: copy}))


def install(ours: Callable[[Any], Any]) -> None:
    """`ours` gives the Python half of a block that is ours or holds one, and otherwise `None`."""
    for name in _RECURSIVE_METHODS:
        setattr(gr.hier_block2, name, _passing_on(name, ours))
