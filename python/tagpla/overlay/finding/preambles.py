"""Parts packets that follow each other with no gap, where the first one's preamble comes again."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Frames
from ...core.correlation import likenesses
from ..hosts.host import Host

_TEMPLATE_TAPS = 80
# A preamble with more samples than this is searched for in a subset of them.
_MAX_SEARCHED_SAMPLES = 4096
# A packet is at least this many preambles long.
_MIN_PREAMBLES = 3
_MIN_SIGNAL_SHARE = 0.8
_USUAL_SIGNAL_SHARE = 0.85
_MAX_OWN_LIKENESS = 0.6
_MIN_CELL_SHARE = 0.1

#: From a start and a stop in the stream to those samples at unit power, and their amplitude.
Window = Callable[[int, int], tuple[Frames, float]]


class PreambleSearch:
    """Follows one run of packets from `start`. `floor` is the power under it, or 0."""

    def __init__(self, host: Host, window: Window, start: int, floor: float) -> None:
        self._host, self._window, self._floor = host, window, floor
        self._start = self._searched = start
        self._step = -(-host.preamble // _MAX_SEARCHED_SAMPLES)
        self._size = host.preamble // self._step
        self._stride = -(-self._size // _TEMPLATE_TAPS)
        self._template: Frames | None = None
        self._min_likeness = 1.0

    def starts_before(self, stop: int) -> Iterator[int]:
        """The starts of later packets that lie well before `stop`, and have not yet been given."""
        preamble, half = self._host.preamble, self._size // 2
        first = max(self._searched, self._start + _MIN_PREAMBLES * preamble)
        if stop - first < 2 * preamble:
            return
        if self._template is None:
            self._template = self._learn_preamble()
        if not len(self._template):
            return
        samples = self._window(first, stop)[0][:: self._step]
        scores = likenesses(samples, self._template, self._stride)
        self._searched = first + (len(scores) - half) * self._step
        for index in map(int, np.flatnonzero(scores[:-half] > self._min_likeness)):
            if first + index * self._step >= self._start + _MIN_PREAMBLES * preamble:
                peak = index + int(scores[index : index + half].argmax())
                self._start = first + peak * self._step
                yield self._start

    def _learn_preamble(self) -> Frames:
        """One that repeats within itself is of no use, since data may look like it too."""
        window, level = self._window(self._start, self._start + 2 * self._host.preamble)
        window = window[:: self._step]
        share = 1 - self._floor / (level**2 or 1) if self._floor else _USUAL_SIGNAL_SHARE
        self._min_likeness = self._host.preamble_likeness * max(share, _MIN_SIGNAL_SHARE) ** 2
        template, cell = window[: self._size : self._stride], self._host.cell // self._step
        powers = (np.abs(window[: self._size // cell * cell]) ** 2).reshape(-1, cell).mean(axis=1)
        if powers.min() < _MIN_CELL_SHARE * powers.mean():
            # A fade has marked it, so it would match the next fade.
            return template[:0]
        own = likenesses(window, template, self._stride)[self._size // 8 :]
        return template[:0] if own.max() > _MAX_OWN_LIKENESS * share**2 else template
