"""The times that taggers have used as nonces under one key, in a state file that they all share.

Version 1 has the role `tagger`. The line `given` holds spans of milliseconds, all of which count
as used. Each line `lane-N` holds spans too, but only for the times that leave N when divided by
four. `writer` is a random number that names the tagger which wrote last.
"""

import contextlib
import os
import secrets
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from ...errors import Fault, InputError
from ...keys.key_file import is_throwaway
from ...keys.state import Entries, StateFile, read_state, state_path
from ...tally import Advice
from ...verdicts import spans

GIVEN = "given"
LANES = tuple(f"lane-{number}" for number in range(4))

_WRITER = "writer"
_ROLE = "tagger"
# Another tagger holds the lock for one write.
_LOCK_PATIENCE_S = 2.0

#: What is on no disk, for each file and key. All the taggers of this process share it.
_unsaved: dict[tuple[Path | None, bytes], Entries] = {}
_unsaved_lock = threading.Lock()


def pairs_in(entries: Entries, *names: str) -> list[tuple[int, int]]:
    """The first and last time of each span on the lines `names` of `entries`, in rising order."""
    lines = [entries.get(name, ()) for name in names]
    return sorted(pair for line in lines for pair in zip(line[::2], line[1::2], strict=False))


def _with_span(line: spans.Spans, first: int, last: int) -> spans.Spans:
    return spans.with_span(line, first, last, time.time_ns() // 1_000_000)


class UsedTimes:
    """One tagger's access to the record of the key with this `fingerprint`.

    Where the file cannot be written, the record is kept in memory, with a warning.
    """

    def __init__(self, fingerprint: bytes) -> None:
        self._fingerprint = fingerprint
        self._advice = Advice("the overlay tagger")
        self._path: Path | None = None
        if not is_throwaway(fingerprint):
            with self._forgiving():
                self._path = state_path(None, fingerprint, _ROLE)
        self._writer = (secrets.randbits(63),)
        #: The latest reservation: its line, what that held before, and its first time.
        self._latest: tuple[str, spans.Spans, int] | None = None
        #: The record when it was last read. Reading it now refuses a damaged file at the start.
        self.entries = self._read()

    @contextlib.contextmanager
    def locked(self) -> Iterator[Entries]:
        """The record as it stands. What `reserve` adds meanwhile is on the disk afterwards."""
        name = self._path, self._fingerprint
        with _unsaved_lock, contextlib.ExitStack() as stack:
            file = None
            if self._path is not None:
                with self._forgiving():
                    file = StateFile(self._path, _ROLE, _LOCK_PATIENCE_S)
                    stack.callback(file.close)
            before = self._read()
            self.entries = dict(before)
            yield self.entries
            if self.entries != before:
                _unsaved[name] = dict(self.entries)
                if file is not None:
                    with self._forgiving():
                        file.update(self.entries)
                        del _unsaved[name]

    def reserve(self, line: str, first: int, last: int) -> None:
        """Within `locked`: add the times from `first` to `last` to `line`."""
        before = self.entries.get(line, ())
        self.entries[line] = _with_span(before, first, last)
        self.entries[_WRITER] = self._writer
        self._latest = line, before, first

    def give_back_after(self, last: int) -> None:
        """Free the latest reservation's times after `last`, unless another tagger wrote since."""
        if self._latest is None:
            return
        (line, before, first), self._latest = self._latest, None
        with self.locked() as entries:
            if entries.get(_WRITER) == self._writer:
                entries[line] = _with_span(before, first, max(first, last))

    def _read(self) -> Entries:
        entries: Entries = {}
        if self._path is not None and os.access(self._path, os.R_OK):
            entries = read_state(self._path, _ROLE)
        unsaved = _unsaved.get((self._path, self._fingerprint), {})
        for line in GIVEN, *LANES:
            for first, last in pairs_in(unsaved, line):
                entries[line] = _with_span(entries.get(line, ()), first, last)
        if _WRITER in unsaved:
            entries[_WRITER] = unsaved[_WRITER]
        return entries

    @contextlib.contextmanager
    def _forgiving(self) -> Iterator[None]:
        try:
            yield
        except (InputError, Fault) as error:
            self._advice.give(
                "its nonces are not being recorded, so another run may use one again, which Bob "
                f"would take for a replay. The cause: {error}"
            )
