"""Compiles the loops that NumPy is too slow for. They run without the GIL.

A kernel may call others, so that several steps need only one turn at the GIL. Nothing checks the
shapes in such a call: the arrays must be contiguous, fit each other, and have all their rows.
"""

import functools
import json
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .kernel_cache import CheckedCache

# glibc hands each large array back to the system, and faults the next one in page by page. That
# doubles the time of batch arithmetic. Once it has seen a still larger block freed, it keeps such
# arrays for reuse (mallopt(3), on the dynamic mmap threshold).
np.empty(31 << 20, np.uint8)

_log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered, but NaN and infinity keep their meaning: detectors fail closed on them.
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
#: A kernel of several steps takes so many bursts through all of them, before the next few.
ROWS_IN_CACHE = 6
_BATCH_AXIS = "rows"
_compiling = threading.RLock()


class _Signature:
    """From a text for each argument, such as "complex64[rows, n]", or "int64" for a number."""

    def __init__(self, texts: tuple[str, ...]) -> None:
        parts = [text.replace(",", " ").replace("[", " ").rstrip("]").split() for text in texts]
        self.arrays = [(i, np.dtype(p[0]), p[1:]) for i, p in enumerate(parts) if p[1:]]
        self.numba_types = [numba.from_dtype(np.dtype(name)) for name, *_ in parts]
        for i, _, axes in self.arrays:
            self.numba_types[i] = numba.types.Array(self.numba_types[i], len(axes), "C", True)
        self.repeats = functools.lru_cache(maxsize=256)(self._repeats)

    def _repeats(self, *shapes: tuple[int, ...]) -> list[tuple[int, int]]:
        """The arguments whose one row must be repeated, and how often.

        Compiled code checks no index, so arrays that do not fit each other are refused.
        """
        sizes: dict[str, int] = {}
        single_rows = []
        for (index, _, axes), shape in zip(self.arrays, shapes, strict=True):
            for axis, size in zip(axes, shape, strict=True):
                if axis == _BATCH_AXIS and size == 1:
                    single_rows.append(index)
                elif sizes.setdefault(axis, size) != size:
                    raise ValueError(f"arrays of shapes {shapes} differ along {axis}")
        return [(index, sizes[_BATCH_AXIS]) for index in single_rows if _BATCH_AXIS in sizes]


@functools.cache
def _warn_once(text: str) -> None:
    _log.warning(text)


@contextmanager
def _compiler_on() -> Iterator[None]:
    """Overrule NUMBA_DISABLE_JIT for our kernels, and leave it in force for the user's own code.

    Run as Python, they would round and overflow in other ways, and be far too slow for a radio.
    """
    with _compiling:
        # Or Numba would read a variable that was set after its import halfway through compiling.
        numba.config.reload_config()
        was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = was_disabled


@_compiler_on()
def _compiled(function: Callable[..., Any], types: tuple[Any, ...], nogil: bool) -> Any:
    options = _OPTIONS | {"nogil": nogil}
    compiled = numba.njit(**options)(function)
    try:
        compiled._cache = CheckedCache(function, json.dumps(options, default=sorted))
        compiled.compile(types)
        compiled.disable_compile()
    except Exception:
        # A fault in the function itself is raised again here.
        compiled = numba.njit([types], **options)(function)
        _warn_once(
            "compiling on each start, because Numba's cache cannot be written. "
            "Set NUMBA_CACHE_DIR to an empty folder of your own."
        )
        return compiled
    if compiled.stats.cache_misses:
        _warn_once("compiling for this machine, which takes up to a minute and happens once")
    return compiled


def kernel(*argument_types: str, is_brief: bool = False) -> Callable[[F], F]:
    """Compile a batch function on import, so that no radio ever waits for the compiler.

    Arrays arrive contiguous, read-only and converted to their stated type. Axes of one name must
    be of one size, except that a single row stands for all `rows`. A kernel that `is_brief` keeps
    the GIL, since handing it to another thread and back would cost more than its work.
    """
    signature = _Signature(argument_types)

    def decorate(function: F) -> F:
        compiled = _compiled(function, tuple(signature.numba_types), nogil=not is_brief)

        @functools.wraps(function)
        def call(*given: Any) -> Any:
            values, shapes = list(given), []
            for index, dtype, _ in signature.arrays:
                values[index] = array = np.ascontiguousarray(values[index], dtype)
                shapes.append(array.shape)
            for index, rows in signature.repeats(*shapes):
                values[index] = values[index].repeat(rows, axis=0)
            return compiled(*values)

        # This is how Numba finds the machine code when another kernel makes the call.
        vars(call)["_numba_type_"] = numba.typeof(compiled)
        return cast(F, call)

    return decorate


@_compiler_on()
def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
