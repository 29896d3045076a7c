"""Keeps Python's state for a block's thread from one call to the next.

GNU Radio's threads are not Python's, so each call into a block makes such a state and frees it
again. Since Python 3.11 that maps and unmaps memory, which stalls every core. Under an older or
another Python, or in a thread whose state the interpreter cannot find, nothing is kept.
"""

import ctypes
import sys
import threading

# What `PyGILState_Ensure` returns to a thread that already holds the GIL.
_ALREADY_LOCKED = 0

_IS_WORTH_KEEPING = sys.implementation.name == "cpython" and sys.version_info >= (3, 11)
_thread = threading.local()


def keep() -> None:
    if getattr(_thread, "is_kept", False) or not _IS_WORTH_KEEPING:
        return
    # Otherwise the next call would wait for a GIL that this very thread holds.
    if ctypes.pythonapi.PyGILState_Check():
        ctypes.pythonapi.PyGILState_Ensure()
        _thread.is_kept = True


def let_go() -> None:
    """Undo `keep`, if this thread called it."""
    if getattr(_thread, "is_kept", False):
        _thread.is_kept = False
        ctypes.pythonapi.PyGILState_Release(_ALREADY_LOCKED)
