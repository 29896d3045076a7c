"""Python's garbage collector, around flowgraphs that hold our blocks.

A full collection takes 0.1 s with the GIL held, which overflows a radio and delays a verdict. So
the objects that exist at the start are frozen until the end. At worst, that delays their freeing.
"""

import gc
import threading
import weakref
from collections.abc import Iterable
from typing import Any

# Python 3.12 counts a few hundred objects of its own as frozen; a program freezes thousands.
_LEAST_FROZEN_BY_A_PROGRAM = 2000
_MOST_FINISHED = 8

_is_holding = False
# What is left of the finished flowgraphs, by the id of the flowgraph and that of the part.
_leftovers: weakref.WeakValueDictionary[tuple[int, int], Any] = weakref.WeakValueDictionary()
_leftovers_lock = threading.Lock()


def hold() -> None:
    """Exempt the objects that exist now, unless the program has seen to that itself."""
    global _is_holding
    if gc.get_freeze_count() < _LEAST_FROZEN_BY_A_PROGRAM:
        gc.freeze()
        _is_holding = True


def release() -> None:
    global _is_holding
    if _is_holding:
        _is_holding = False
        gc.unfreeze()


def note_finished(flowgraph_id: int, parts: Iterable[Any]) -> None:
    """Watch a flowgraph's `parts`: one in a reference cycle outlives it, with its buffers."""
    with _leftovers_lock:
        for part in parts:
            _leftovers[flowgraph_id, id(part)] = part


def free_finished_flowgraphs() -> None:
    """Each buffer takes one of the system's 4,096 shared-memory segments until it is collected."""
    with _leftovers_lock:
        if len({flowgraph_id for flowgraph_id, _ in _leftovers}) <= _MOST_FINISHED:
            return
        _leftovers.clear()
    gc.collect()
