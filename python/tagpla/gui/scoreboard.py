"""What the Tag Scope has seen: each frame's verdict, credited to whoever really sent it."""

from collections import Counter, OrderedDict, defaultdict, deque
from dataclasses import dataclass
from typing import NamedTuple

from ..arrays import Frames

#: The sender of a frame that no Sender Switch has named.
ANYONE = "anyone"
#: Stands for the verdict of a frame that was sent and has had none.
LOST = "lost"

_LOST_AFTER_S = 3.0
_MAX_SENDERS_KEPT = 1 << 16
_SYMBOLS_SHOWN = 1024
_MIN_FRAMES_SHOWN = 2


class Outcome(NamedTuple):
    """One verdict. Its statistic and threshold are NaN where it had none."""

    sender: str
    verdict: str
    statistic: float
    threshold: float


class Symbols(NamedTuple):
    """One frame as received, and what is left of it once the message is cancelled."""

    sender: str
    received: Frames
    residual: Frames


class View(NamedTuple):
    """All that the widget shows. `counts` and `theory` are by sender."""

    title: str
    outcomes: list[Outcome]
    symbols: list[Symbols]
    counts: dict[str, dict[str, int]]
    theory: dict[str, float]


@dataclass
class _Sent:
    sender: str
    #: `None` once it no longer counts, because the settings have changed since.
    time_s: float | None


class Scoreboard:
    """Pairs verdicts and symbols with their senders by the frames' counters.

    Args:
        history: How many of the latest verdicts are kept for plotting.
        frame_length: The symbols in a received frame.

    Attributes:
        outcomes: The latest verdicts, the newest last.
        symbols: The latest frames.
    """

    def __init__(self, history: int, frame_length: int) -> None:
        self.outcomes: deque[Outcome] = deque(maxlen=history)
        self.frames_shown = max(_SYMBOLS_SHOWN // frame_length, _MIN_FRAMES_SHOWN)
        self.symbols: deque[Symbols] = deque(maxlen=self.frames_shown)
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._sent: OrderedDict[int, _Sent] = OrderedDict()
        self._awaited: OrderedDict[int, _Sent] = OrderedDict()

    def counts(self) -> dict[str, dict[str, int]]:
        """For each sender, how many frames have had each verdict."""
        return {sender: dict(counts) for sender, counts in self._counts.items()}

    def clear(self) -> None:
        """Count from zero, without the frames that are already on their way."""
        self._counts.clear()
        for sent in self._awaited.values():
            sent.time_s = None
        self._awaited.clear()

    def add_sender(self, counter: int, sender: str, now_s: float) -> None:
        """Note who has sent a frame. One that then has no verdict for a while is lost."""
        self._sent[counter] = self._awaited[counter] = _Sent(sender, now_s)
        if len(self._sent) > _MAX_SENDERS_KEPT:
            self._sent.popitem(last=False)
        while len(self._awaited) > _MAX_SENDERS_KEPT or self._is_overdue(now_s):
            self._lose_oldest()

    def add_verdict(
        self, counter: int | None, verdict: str, statistic: float, threshold: float
    ) -> None:
        """Count a verdict. Frames that were sent before its own, and have had none, are lost."""
        sent = None if counter is None else self._sent.get(counter)
        sender = sent.sender if sent else ANYONE
        self.outcomes.append(Outcome(sender, verdict, statistic, threshold))
        if sent and sent.time_s is None:
            return
        if counter in self._awaited:
            while next(iter(self._awaited)) != counter:
                self._lose_oldest()
            self._awaited.popitem(last=False)
        elif sent and self._counts[sender][LOST]:
            self._counts[sender][LOST] -= 1
        self._counts[sender][verdict] += 1

    def add_symbols(self, counter: int, received: Frames, residual: Frames) -> None:
        """Keep one frame for the constellations."""
        sent = self._sent.get(counter)
        self.symbols.append(Symbols(sent.sender if sent else ANYONE, received, residual))

    def _is_overdue(self, now_s: float) -> bool:
        oldest = next(iter(self._awaited.values()))
        return oldest.time_s is not None and oldest.time_s < now_s - _LOST_AFTER_S

    def _lose_oldest(self) -> None:
        self._counts[self._awaited.popitem(last=False)[1].sender][LOST] += 1
