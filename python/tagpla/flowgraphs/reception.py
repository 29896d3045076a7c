"""What Bob's verdicts show of the link as a whole."""

from collections import Counter, deque
from dataclasses import dataclass

from ..link.frame.header import SEQUENCE_MODULUS
from ..verdicts.verdict import ACCEPTED, REPLAYED, TIMEOUT, UNTAGGED, Verdict

_REMEMBERED = 1024
# Sequence numbers start at random, so two this close are of one run of Alice.
_SAME_RUN = 1 << 16
_MOST_RUNS = 8


@dataclass
class _Run:
    fingerprint: str | None
    sequence: int


class Reception:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.reasons: Counter[str] = Counter()
        #: Of the latest bursts; and of those among them that failed.
        self.snrs_db: deque[float] = deque(maxlen=_REMEMBERED)
        self.failed_snrs_db: deque[float] = deque(maxlen=_REMEMBERED)
        self.offsets_hz: deque[float] = deque(maxlen=_REMEMBERED)
        #: Frames and responses that must have been sent between two that were heard.
        self.missed = 0
        #: How often a run of Alice went on after another run under her key had been heard.
        self.alternations = 0
        self._runs: deque[_Run] = deque(maxlen=_MOST_RUNS)
        self._timeouts, self._unread = Counter[str | None](), 0

    @property
    def good(self) -> int:
        return self.counts[ACCEPTED] + self.counts[UNTAGGED]

    @property
    def failed(self) -> int:
        """A timeout counts only between two responses. At other times, Alice may be away."""
        return sum(self.counts.values()) - self.good - self.counts[TIMEOUT] + self.missed

    def note_burst(self, snr_db: float | None, cfo_hz: float | None) -> None:
        if snr_db is not None and cfo_hz is not None:
            self.snrs_db.append(snr_db)
            self.offsets_hz.append(cfo_hz)

    def add(self, verdict: Verdict) -> None:
        self.counts[verdict.verdict] += 1
        if verdict.verdict == TIMEOUT:
            self._timeouts[verdict.fingerprint] += 1
            return
        self.note_burst(verdict.snr_db, verdict.cfo_hz)
        if verdict.verdict not in (ACCEPTED, UNTAGGED):
            self.reasons[verdict.reason or ""] += 1
            if verdict.snr_db is not None and verdict.verdict != REPLAYED:
                self.failed_snrs_db.append(verdict.snr_db)
        if verdict.sequence is not None and (verdict.mac_passed or verdict.tag_passed):
            self._follow(verdict, verdict.sequence)
        else:
            self._unread += 1

    def _follow(self, verdict: Verdict, sequence: int) -> None:
        own = [run for run in self._runs if run.fingerprint == verdict.fingerprint]
        for run in own:
            step = (sequence - run.sequence + _SAME_RUN) % SEQUENCE_MODULUS - _SAME_RUN
            if step >= _SAME_RUN:
                continue
            if step > 0:
                self.alternations += run is not own[-1]
                self.missed += max(step - 1 - self._unread, 0) + self._timeouts[run.fingerprint]
                run.sequence = sequence
                self._runs.remove(run)
                self._runs.append(run)
            break
        else:
            self._runs.append(_Run(verdict.fingerprint, sequence))
        self._timeouts[verdict.fingerprint] = self._unread = 0
