"""Finds and demodulates the bursts of a recording in several processes, a segment at a time.

The workers test nothing with a key. Their bursts come back in order to the one Bob who tests
them, so his verdicts and his replay window are what they would be without workers.
"""

import contextlib
import functools
import math
from collections import deque
from collections.abc import Callable, Iterable
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

from ..arrays import Frames
from ..errors import Fault
from ..handover import Handover
from ..processes import follow_parent, worker_context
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


class WorkerDied(Fault):
    """A worker process has ended with its share of the recording unread."""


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


class _Task(NamedTuple):
    link: LinkSettings
    #: Those of the keys in service, since only their bursts are demodulated.
    key_ids: frozenset[int]
    read_part: PartReader
    samples: int
    cuts: Segmenting


def _read_segment(task: _Task, start: int) -> list[Burst]:
    """The bursts that begin in the step from the sample at `start` on."""
    link, mismatch = task.link, functools.cache(task.link.mismatch)

    def wants(header: Header) -> bool:
        settings = header.kind, header.flags, header.length, header.schedule, header.version
        return header.kind == Kind.SCA and header.key_id in task.key_ids and not mismatch(*settings)

    stop = start + task.cuts.step
    first, end = max(start - task.cuts.lead, 0), min(stop + task.cuts.tail, task.samples)
    finder = Finder(link.rates, link.search_hz, link.lead_in)
    reader = Reader(link.rates, wants, link.lead_in)
    bursts: list[Burst] = []
    findings: list[Findings] = []
    for chunk in task.read_part(first, end - first):
        if sum(found.size() for found in findings) >= _BATCH_SAMPLES:
            bursts, findings = bursts + finish_reading(reader.read(findings)), []
        findings.append(finder.feed(chunk))
    bursts += finish_reading(reader.read(findings))
    origin, since, until = (_position(link, sample) for sample in (first, start, stop))
    moved = (burst._replace(position=burst.position + origin) for burst in bursts)
    # A burst at the very start of a recording may be placed just before it.
    return [burst for burst in moved if since <= max(burst.position, 0) < until]


def _position(link: LinkSettings, sample: int) -> float:
    """In the receiver's samples, for one of the radio's."""
    return float(sample * RECEIVER_SPS / link.rates.samples_per_symbol)


def _work(task: _Task, starts: range, results: Connection) -> None:
    """Send the bursts of each segment in turn, or else the error that stops the reading."""
    follow_parent()
    # A thread reads the next segment while this one waits for the parent to take the last.
    segments = Handover[list[Burst] | bool](1)
    segments.read_ahead(_read_segment(task, start) for start in starts)
    try:
        while (bursts := segments.take(False)) is not None:
            if isinstance(bursts, list):
                results.send(bursts)
    except Exception as error:
        with contextlib.suppress(OSError):
            results.send(error)


class SegmentReader:
    """Gives the bursts of a recording in order, a segment at a time.

    Args:
        link: Bob's settings, for SCA.
        key_ids: Only bursts that name one of these keys are demodulated.
        read_part: Reads the recording. It must be picklable.
        samples: The length of the recording.
        workers: How many processes to start. They start now, so make this before any flowgraph
            runs, and `close` it afterwards.
    """

    def __init__(
        self,
        link: LinkSettings,
        key_ids: frozenset[int],
        read_part: PartReader,
        samples: int,
        workers: int,
    ) -> None:
        self._task = task = _Task(link, key_ids, read_part, samples, segmenting_for(link))
        self._processes, self._pipes = list[Any](), deque[Connection]()
        context, starts = worker_context(), range(0, samples, task.cuts.step)
        for number in range(workers):
            # With a pipe for each, a worker that dies in the middle of a result is noticed.
            ours, theirs = context.Pipe(duplex=False)
            with theirs:
                arguments = task, starts[number::workers], theirs
                self._processes.append(context.Process(target=_work, args=arguments, daemon=True))
                self._processes[-1].start()
            self._pipes.append(ours)
        self._unfinished: list[Burst] = []
        #: How many of the samples have had their bursts taken.
        self.position = 0

    def take(self, wait_s: float) -> list[Burst] | None:
        """The bursts that end in the next segment, if it comes within `wait_s` seconds.

        It gives `None` at the end of the recording, and raises `WorkerDied` if a worker has gone.
        """
        task = self._task
        if self.position == task.samples:
            return None
        try:
            if not self._pipes[0].poll(wait_s):
                return []
            result = self._pipes[0].recv()
        except (EOFError, OSError):
            raise WorkerDied(
                "a worker process died. Check the memory, or give --workers 1."
            ) from None
        if isinstance(result, Exception):
            raise result
        self._pipes.rotate(-1)
        self.position = min(self.position + task.cuts.step, task.samples)
        end = _position(task.link, self.position) if self.position < task.samples else math.inf
        bursts = sorted(self._unfinished + result, key=lambda burst: burst.end)
        self._unfinished = [burst for burst in bursts if burst.end > end]
        return [burst for burst in bursts if burst.end <= end]

    def close(self) -> None:
        """End the workers."""
        for process in self._processes:
            process.kill()
            process.join()
        for pipe in self._pipes:
            pipe.close()
