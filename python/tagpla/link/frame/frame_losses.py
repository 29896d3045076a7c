"""Counts the marked frames that a stream has lost, and says what is likely to be the cause."""

from collections import deque

from ...arrays import as_list
from ...core.nonces import counters_of
from ...params import MARKER_SYMBOLS
from .sync_word import Found

# A timing loop may add or drop a few symbols between two heads.
_SLIP_SYMBOLS = 8
_MIN_FRAMES_LOST = 20
_MIN_SHARE_LOST = 0.2
_SILENT_FRAMES = 1000
_EQUAL_SPACINGS = 8


class FrameLosses:
    """Follows the heads that are found in a stream of frames of `length` symbols.

    A frame is `corrupt` if its sync word was found and its counter did not decode. It is `missed`
    if it shows only as a gap in rising counters, and the stream had room for it there.
    """

    def __init__(self, length: int) -> None:
        self._length, self._size = length, MARKER_SYMBOLS + length
        self.counts = {"found": 0, "corrupt": 0, "missed": 0}
        self._symbols = 0
        self._last_head = -self._size
        #: The position and the counter of the last sound head, and the corrupt ones since.
        self._last_sound: tuple[int, int] | None = None
        self._corrupt_since = 0
        self._spacings: deque[int] = deque(maxlen=_EQUAL_SPACINGS)

    def add(self, found: Found, symbols: int) -> list[int]:
        """`found` is what the next `symbols` held. Return the rows of its frames, each once."""
        rows = []
        columns = found.starts + self._symbols, found.is_sound, counters_of(found.nonces)
        heads = zip(*map(as_list, columns), strict=True)
        for row, (position, is_sound, counter) in enumerate(heads):
            # Data and echoes can look like a sync word, but then it overlaps a real frame.
            overlaps = position - self._last_head < self._size - _SLIP_SYMBOLS
            if is_sound and not self._is_echo(position, counter):
                if overlaps and self._corrupt_since:
                    self._add_corrupt(-1)
                rows.append(row)
                self._add_sound(position, counter)
                self._last_head = position
            elif not overlaps:
                self._add_corrupt(1)
                self._last_head = position
        self._symbols += symbols
        return rows

    def _is_echo(self, position: int, counter: int) -> bool:
        if self._last_sound is None:
            return False
        return counter == self._last_sound[1] and position - self._last_sound[0] <= _SLIP_SYMBOLS

    def _add_corrupt(self, count: int) -> None:
        self.counts["corrupt"] += count
        self._corrupt_since += count

    def _add_sound(self, position: int, counter: int) -> None:
        if self._last_sound is not None:
            spacing, step = position - self._last_sound[0], counter - self._last_sound[1]
            self._spacings.append(spacing)
            if 0 < step <= round(spacing / self._size):
                self.counts["missed"] += max(step - 1 - self._corrupt_since, 0)
        self.counts["found"] += 1
        self._last_sound, self._corrupt_since = (position, counter), 0

    def advice(self, has_ended: bool = False) -> str | None:
        """What to check, if the stream so far looks wrong. `has_ended` says that no more comes."""
        found, lost = self.counts["found"], self.counts["corrupt"] + self.counts["missed"]
        if sent_length := self._other_length():
            return (
                f"the heads come every {MARKER_SYMBOLS} + {sent_length} symbols, but Frame Length "
                f"is {self._length}. Give it the Sync Inserter's: 2L for SCA and L for TBCR"
            )
        if lost >= _MIN_FRAMES_LOST and lost > _MIN_SHARE_LOST * (found + lost):
            return (
                "many frames are lost. Either the SNR is below about 2 dB, or a loop slips. A "
                "Costas loop needs order 2 for BPSK and 4 for QPSK, and the Sync Inserter's Head "
                "must be Automatic or the same modulation"
            )
        if not found and self._symbols >= self._size * (2 if has_ended else _SILENT_FRAMES):
            return (
                "no frame has been found. If a Sync Inserter is sending, check that this block "
                "gets one sample a symbol, after the matched filter and timing and carrier recovery"
            )
        return None

    def _other_length(self) -> int | None:
        """Any other steady spacing may be the user's own gap between frames."""
        if len(self._spacings) < _EQUAL_SPACINGS or len(set(self._spacings)) > 1:
            return None
        length = self._spacings[0] - MARKER_SYMBOLS
        return length if 0 < length < self._length or length == 2 * self._length else None
