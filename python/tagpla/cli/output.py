"""Results go to standard output, as a table or as JSON lines; all else to standard error."""

import contextlib
import functools
import json
import math
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

_REFRESH_S = 0.25
# Under NumPy 2, arithmetic keeps scalars in NumPy's own types, which JSON does not know.
_JSON = json.JSONEncoder(allow_nan=False, check_circular=False, default=lambda v: v.item())
_terminal = threading.RLock()
_shown = 0


def _show(text: str) -> None:
    """Replace the live line. Blanks clear it, since not every console knows escape codes."""
    global _shown
    with _terminal, contextlib.suppress(OSError):
        if text or _shown:
            text = text[: shutil.get_terminal_size().columns - 1]
            print(f"\r{text.ljust(_shown)}\r", end="", file=sys.stderr, flush=True)
            _shown = len(text)


@contextlib.contextmanager
def live_line(read: Callable[[], str]) -> Iterator[None]:
    """Keep what `read` gives on the terminal's last line."""
    is_over = threading.Event()

    def refresh() -> None:
        while not is_over.wait(_REFRESH_S):
            with _terminal:
                _show("" if is_over.is_set() else read())

    threading.Thread(target=refresh, daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
        _show("")


@functools.lru_cache(maxsize=4)
def _is_terminal(file: IO[str]) -> bool:
    """Remembered, since asking costs as much as printing a line."""
    return file.isatty()


def _print(text: str, file: IO[str], flush: bool = True) -> None:
    # Only a terminal is waited for, since a pipe that nobody reads would hold the lock for ever.
    if not _is_terminal(file):
        print(text, file=file, flush=flush)
        return
    with _terminal:
        _show("")
        print(text, file=file, flush=True)


def say(text: str) -> None:
    with contextlib.suppress(OSError, AttributeError):
        _print(text, sys.stderr)


def print_json(fields: Mapping[str, Any], flush: bool = True) -> None:
    """One object on one line. JSON has no NaN, so such a value is null.

    Without `flush`, the line may wait in a buffer until standard output is flushed.
    """
    try:
        line = _JSON.encode(dict(fields))
    except ValueError:
        line = json.dumps({name: _finite(value) for name, value in fields.items()})
    _print(line, sys.stdout, flush)


def _finite(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def format_probability(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


class Table:
    """Prints rows as they come. `columns` maps a heading to its alignment and width, as ">8"."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._formats = list(columns.values())
        self.add(*columns)

    def add(self, *cells: object, flush: bool = True) -> None:
        padded = (format(str(cell), f) for cell, f in zip(cells, self._formats, strict=True))
        _print("  ".join(padded).rstrip(), sys.stdout, flush)
