"""Keeps compiled kernels on the disk, each with a checksum.

Numba's own cache runs whatever its files hold, so a damaged one crashes the process or gives wrong
numbers. The checksum finds accidents. It is no defence against somebody who can write the files.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class _CheckedFiles(caching.IndexDataCacheFile):
    """Numba's data files, with a checksum at the end and no index that could disagree with them.

    A `key` is Numba's description of the argument types, the processor and the byte code.
    """

    def __init__(self, folder: str, stem: str, origin: str) -> None:
        super().__init__(folder, stem, source_stamp=None)
        self._stem, self._origin = stem, origin

    def _name(self, key: object) -> str:
        return f"{self._stem}.{hashlib.sha256(ascii(key).encode()).hexdigest()[:8]}.nbc"

    def _checksum(self, key: object, code: bytes) -> bytes:
        """It covers what the code was made from, so a stale or misplaced file fails too."""
        return hashlib.sha256(ascii((self._origin, key)).encode() + code).digest()

    def load(self, key: object) -> Any:
        """The kernel, or `None`, on which Numba compiles it and calls `save`."""
        name = self._name(key)
        try:
            content = Path(self._data_path(name)).read_bytes()
        except OSError:
            return None
        code, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
        return self._load_data(name) if checksum == self._checksum(key, code) else None

    def save(self, key: object, data: Any) -> None:
        """Replace the file in one step, since another process may be starting too."""
        code = self._dump(data)
        with self._open_for_write(self._data_path(self._name(key))) as file:
            file.write(code + self._checksum(key, code))


def _ingredients(function: Callable[..., Any]) -> Iterator[bytes]:
    """The byte code and the constants of `function`, and of the kernels that it calls.

    Numba compiles all these in, but by itself watches only the file of `function`.
    """
    code = function.__code__
    yield code.co_code + ascii((code.co_consts, code.co_names)).encode()
    for name in code.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, np.ndarray):
            yield ascii((value.dtype, value.shape)).encode() + value.tobytes()
        elif isinstance(value, int | float | complex | tuple | np.generic):
            yield ascii(value).encode()
        elif callable(value) and hasattr(value, "_numba_type_"):
            yield from _ingredients(inspect.unwrap(value))


class CheckedCache(caching.FunctionCache):
    """The cache of one `function`, in the folder that Numba chooses for it.

    `options` describes how it is compiled. `RuntimeError` means that no folder can be written.
    """

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        super().__init__(function)
        unchecked = self._cache_file
        source = function.__module__, function.__qualname__, unchecked._source_stamp
        ingredients = hashlib.sha256(b"".join(_ingredients(function))).hexdigest()
        origin = ascii((source, ingredients, options, numba.__version__))
        stem = unchecked._index_name.removesuffix(".nbi")
        self._cache_file: Any = _CheckedFiles(self.cache_path, stem, origin)
