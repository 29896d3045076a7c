"""Finds and demodulates the bursts of a recording in several processes, a segment at a time.

The workers use no key and decide nothing. Their bursts come back in order to the one Bob who tests
them, so his verdicts and his replay window are what they would be without workers.
"""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from typing import NamedTuple

from ..arrays import Frames
from ..processes import new_executor
from .frame.header import MAX_PAYLOAD_BYTES, Header, Kind
from .frame.pulse import RECEIVER_SPS
from .frame.settings import LinkSettings
from .sync.bodies import finish_reading
from .sync.burst import Burst
from .sync.finder import Finder, Findings
from .sync.reader import Reader

# Well over what the searches look at before a burst, and wait for after it.
_CONTEXT_SYMBOLS = 2048
_USUAL_STEP_SAMPLES = 1 << 21
# Samples in an overlap are read twice, so a step is at least this many times as long.
_STEP_PER_OVERLAP = 8
# A worker reads bursts after so many samples, which bounds its memory.
_BATCH_SAMPLES = 1 << 21

#: Takes the position of a first sample and a count, and yields those samples in chunks.
PartReader = Callable[[int, int], Iterable[Frames]]

# In a worker: where it gets the samples.
_read_part: PartReader


class Segmenting(NamedTuple):
    """How a recording is cut up, in the radio's samples.

    A segment gives the bursts that begin in its `step`. It also holds the `lead` before that, and
    the `tail` after it, in which the longest burst ends.
    """

    lead: int
    step: int
    tail: int


def segmenting_for(link: LinkSettings) -> Segmenting:
    """For SCA with the settings `link`."""
    # Each segment begins on the searches' own grid, so they see what they would in one stream.
    grid = Finder(link.rates, link.search_hz, link.lead_in).grid_samples
    sps = link.rates.samples_per_symbol
    lead = grid * math.ceil((_CONTEXT_SYMBOLS + 2 * link.lead_in_symbols) * sps / grid)
    tail = math.ceil((_CONTEXT_SYMBOLS + link.burst_symbols(Kind.SCA, MAX_PAYLOAD_BYTES)) * sps)
    step = grid * math.ceil(max(_USUAL_STEP_SAMPLES, _STEP_PER_OVERLAP * (lead + tail)) / grid)
    return Segmenting(lead, step, tail)


class _Job(NamedTuple):
    link: LinkSettings
    #: Those of the keys in service, since only their bursts are demodulated.
    key_ids: frozenset[int]
    #: Of the segment's first sample in the recording; and how many it has.
    first: int
    size: int
    #: It gives the bursts that begin between these two samples.
    since: float
    until: float


def _attach(read_part: PartReader) -> None:
    global _read_part
    _read_part = read_part


def _read_segment(job: _Job) -> list[Burst]:
    link, mismatch = job.link, functools.cache(job.link.mismatch)

    def wants(header: Header) -> bool:
        settings = header.kind, header.flags, header.length, header.schedule, header.version
        return header.kind == Kind.SCA and header.key_id in job.key_ids and not mismatch(*settings)

    finder = Finder(link.rates, link.search_hz, link.lead_in)
    reader = Reader(link.rates, wants, link.lead_in)
    bursts: list[Burst] = []
    findings: list[Findings] = []
    for chunk in _read_part(job.first, job.size):
        if sum(found.size() for found in findings) >= _BATCH_SAMPLES:
            bursts, findings = bursts + finish_reading(reader.read(findings)), []
        findings.append(finder.feed(chunk))
    bursts += finish_reading(reader.read(findings))
    per_sample = RECEIVER_SPS / link.rates.samples_per_symbol
    origin, since, until = (float(at * per_sample) for at in (job.first, job.since, job.until))
    moved = (burst._replace(position=burst.position + origin) for burst in bursts)
    return [burst for burst in moved if since <= burst.position < until]


class SegmentReader:
    """Gives the bursts of a recording in order, a segment at a time.

    Args:
        link: Bob's settings, for SCA.
        read_part: Reads the recording. It must be picklable.
        samples: The length of the recording.
        workers: How many processes to start. They start now, so make this before any flowgraph
            runs, and `close` it afterwards.
    """

    def __init__(
        self, link: LinkSettings, read_part: PartReader, samples: int, workers: int
    ) -> None:
        self._link, self._cuts, self._samples = link, segmenting_for(link), samples
        self._pool = new_executor(workers, functools.partial(_attach, read_part))
        self._pool.submit(int)
        # Enough that no worker waits, and few enough to bound the memory.
        self._max_jobs = 2 * workers
        self._jobs: deque[Future[list[Burst]]] = deque()
        #: How many of the samples have been given out to the workers.
        self.position = 0

    def take(self, key_ids: frozenset[int], wait_s: float) -> list[Burst] | None:
        """The next segment's bursts, if they come within `wait_s` seconds; `None` at the end.

        Segments that are started now demodulate only the bursts that name one of `key_ids`.
        """
        while len(self._jobs) < self._max_jobs and self.position < self._samples:
            self._start_segment(key_ids)
        if not self._jobs:
            return None
        if not wait([self._jobs[0]], wait_s).done:
            return []
        # A job that failed stays first, so no later bursts can take the place of its own.
        bursts = self._jobs[0].result()
        self._jobs.popleft()
        return bursts

    def _start_segment(self, key_ids: frozenset[int]) -> None:
        start, stop = self.position, min(self.position + self._cuts.step, self._samples)
        first, end = max(start - self._cuts.lead, 0), min(stop + self._cuts.tail, self._samples)
        since, until = start or -math.inf, stop if stop < self._samples else math.inf
        job = _Job(self._link, key_ids, first, end - first, since, until)
        self._jobs.append(self._pool.submit(_read_segment, job))
        self.position = stop

    def close(self) -> None:
        """End the workers."""
        self._pool.shutdown(cancel_futures=True)
