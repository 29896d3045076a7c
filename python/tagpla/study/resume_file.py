"""The counts of finished jobs, kept so that an interrupted run can go on.

Version 1 of the file has one JSON object a line: `version`, `job` (its description) and `counts`.
"""

import json
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from .montecarlo import Job

_VERSION = 1


def _is_default(field: Field[Any], value: Any) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return bool(value == default)


def _describe(value: Any) -> str:
    """Like `repr`, without defaults, so that a field added later leaves old files good."""
    if not is_dataclass(value):
        return repr(value)
    pairs = ((field, getattr(value, field.name)) for field in fields(value))
    given = (f"{field.name}={_describe(v)}" for field, v in pairs if not _is_default(field, v))
    return f"{type(value).__name__}({', '.join(given)})"


def _name(job: Job) -> str:
    return _describe(replace(job, experiment=replace(job.experiment, scheme=job.experiment.model)))


def _line(name: str, counts: list[int]) -> str:
    # The line break comes first, to close off any half line.
    return "\n" + json.dumps({"version": _VERSION, "job": name, "counts": counts})


def _read(path: Path) -> dict[str, list[int]]:
    done = {}
    for line in path.read_bytes().splitlines():
        try:
            entry = json.loads(line)
            if entry["version"] != _VERSION:
                raise InputError(f"{str(path)!r} is from another version. Delete it to start anew.")
            done[entry["job"]] = [int(count) for count in entry["counts"]]
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            # A run that is killed can leave half a line. That job is simply done again.
            continue
    return done


class ResumeFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._done = _read(path) if path.exists() else {}
        self._used: set[str] = set()

    def __len__(self) -> int:
        return len(self._done)

    def recall(self, job: Job) -> list[int] | None:
        name = _name(job)
        self._used.add(name)
        return self._done.get(name)

    def record(self, job: Job, counts: list[int]) -> None:
        name = _name(job)
        self._done[name] = counts
        with self._path.open("a", encoding="utf-8") as file:
            file.write(_line(name, counts))

    def close(self) -> None:
        """Forget this run's jobs, so that the next is a new one. Those of another run stay."""
        others = [_line(name, c) for name, c in self._done.items() if name not in self._used]
        self._path.unlink(missing_ok=True)
        if others:
            self._path.write_text("".join(others), encoding="utf-8")
