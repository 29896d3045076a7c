"""Python's garbage collector, around flowgraphs that hold our blocks.

A full collection takes 0.1 s with the GIL held, which overflows a radio and delays a verdict. So
the objects that exist at the start are frozen until the end. At worst, that delays their freeing.
"""

import gc
import weakref
from typing import Any

# Python 3.12 counts a few hundred objects of its own as frozen; a program freezes thousands.
_LEAST_FROZEN_BY_A_PROGRAM = 2000
_MOST_FINISHED = 8

_is_holding = False
_finished: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()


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


def note_finished(top: Any) -> None:
    _finished[id(top)] = top


def free_finished_flowgraphs() -> None:
    """Each buffer takes one of the system's 4,096 shared-memory segments until it is collected."""
    if len(_finished) > _MOST_FINISHED:
        _finished.clear()
        gc.collect()
