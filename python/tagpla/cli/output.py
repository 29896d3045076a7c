"""Results go to standard output, as a table or as JSON lines; all else to standard error."""

import contextlib
import json
import math
import sys
from collections.abc import Mapping
from typing import Any


def plain(text: str) -> str:
    """`text` on one line, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def print_json(fields: Mapping[str, Any]) -> None:
    """One object on one line. JSON has no NaN, so such a value is null."""
    finite = {
        name: None if isinstance(value, float) and not math.isfinite(value) else value
        for name, value in fields.items()
    }
    print(json.dumps(finite), flush=True)


def format_probability(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-3 or value == 0 else f"{value:.1e}"


class Table:
    """Prints rows as they come. `columns` maps a heading to its alignment and width, as ">8"."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._formats = list(columns.values())
        self.add(*columns)

    def add(self, *cells: object) -> None:
        padded = (format(str(cell), f) for cell, f in zip(cells, self._formats, strict=True))
        print("  ".join(padded).rstrip(), flush=True)
