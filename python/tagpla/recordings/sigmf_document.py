"""The SigMF metadata that we write, with any number of annotations in flat memory."""

import json
import math
import sqlite3
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..quoting import plain
from .formats import SampleFormat
from .timestamps import format_time

SIGMF_VERSION = "1.2.6"
EXTENSION = "tagpla"
#: The version of our recording format. `docs/tagpla.sigmf-ext.md` defines its fields.
EXTENSION_VERSION = "1.1.0"


class Document:
    """Not safe for two threads at once. A full disk raises `sqlite3.Error`."""

    def __init__(
        self, form: SampleFormat, rate_hz: float, freq_hz: float | None, time_s: float | None = None
    ) -> None:
        self._global = {
            "core:datatype": form.datatype,
            "core:sample_rate": rate_hz,
            "core:version": SIGMF_VERSION,
            "core:recorder": "gr-tagpla",
            "core:extensions": [
                {"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}
            ],
        }
        self._freq_hz = freq_hz
        #: The time of each capture, by its first sample.
        self._times_s = {0: time_s}
        #: Whether it holds more than it was made with.
        self.has_grown = False
        # SigMF wants annotations sorted. A database with no name is a temporary file, which
        # sorts on disk and is gone when the process ends.
        self._spool = sqlite3.connect("", check_same_thread=False)
        self._spool.execute("CREATE TABLE annotations (sample_start INTEGER, json BLOB)")

    def annotate(self, start: int, count: int, label: str, fields: Mapping[str, Any]) -> None:
        annotation = {
            "core:sample_start": start,
            "core:sample_count": count,
            "core:label": plain(label),
        }
        for name, value in fields.items():
            if (stored := _for_json(value)) is not None:
                annotation[f"{EXTENSION}:{name}"] = stored
        text = json.dumps(annotation, allow_nan=False)
        self._spool.execute("INSERT INTO annotations VALUES (?, ?)", (start, text.encode()))
        self.has_grown = True

    def begin_capture(self, start: int, time_s: float) -> None:
        self._times_s[start] = time_s
        self.has_grown = True

    def _capture(self, start: int) -> dict[str, float | str]:
        capture: dict[str, float | str] = {"core:sample_start": start}
        if (time_s := self._times_s[start]) is not None:
            capture["core:datetime"] = format_time(time_s)
        if self._freq_hz is not None:
            capture["core:frequency"] = self._freq_hz
        return capture

    def pieces(self) -> Iterator[bytes]:
        """Yield the JSON text, with one annotation a line."""
        captures = [self._capture(start) for start in sorted(self._times_s)]
        head = json.dumps({"global": self._global, "captures": captures}, indent=2)
        yield head.removesuffix("\n}").encode() + b',\n  "annotations": ['
        separator = b"\n    "
        rows = self._spool.execute("SELECT json FROM annotations ORDER BY sample_start, rowid")
        for (annotation,) in rows:
            yield separator + annotation
            separator = b",\n    "
        yield b"\n  ]\n}\n"

    def close(self) -> None:
        self._spool.close()


def _for_json(value: Any) -> Any:
    """Return `value` as JSON can hold it, or `None` if it is to be left out."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return plain(value) if isinstance(value, str) else value
