"""Results go to standard output, as a table or as JSON lines; all else to standard error."""

import contextlib
import json
import math
import shutil
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import IO, Any

_REFRESH_S = 0.25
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


def _print(text: str, file: IO[str]) -> None:
    # Only a terminal is waited for, since a pipe that nobody reads would hold the lock for ever.
    if not file.isatty():
        print(text, file=file, flush=True)
        return
    with _terminal:
        _show("")
        print(text, file=file, flush=True)


def say(text: str) -> None:
    with contextlib.suppress(OSError, AttributeError):
        _print(text, sys.stderr)


def print_json(fields: Mapping[str, Any]) -> None:
    """One object on one line. JSON has no NaN, so such a value is null."""
    # Under NumPy 2, arithmetic keeps scalars in NumPy's own types, which JSON does not know.
    fields = {name: v.item() if hasattr(v, "item") else v for name, v in fields.items()}
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
    _print(json.dumps(finite), sys.stdout)


def format_probability(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


class Table:
    """Prints rows as they come. `columns` maps a heading to its alignment and width, as ">8"."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._formats = list(columns.values())
        self.add(*columns)

    def add(self, *cells: object) -> None:
        padded = (format(str(cell), f) for cell, f in zip(cells, self._formats, strict=True))
        _print("  ".join(padded).rstrip(), sys.stdout)
