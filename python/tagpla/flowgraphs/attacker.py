"""Eve's flowgraphs: reading a recording of the link, and sending her attempts."""

import itertools
from collections.abc import Callable, Iterable

from ..arrays import Frames
from ..blocks.common.base import SAMPLE, WORK_DONE, Buffers, SyncBlock
from ..blocks.link.eve import Attacker
from ..blocks.runtime.supervision import stop_soon
from ..link.attacker import Eve, Overheard
from ..link.frame.pulse import Rates, Shaper
from ..link.sync.receiver import Receiver
from ..radio.interface import Radio
from ..radio.live_blocks import ChunkSource
from .running import new_flowgraph, run_until_stopped

MOST_OVERHEARD = 10_000
_TIME_TO_LEAVE_S = 1.0


class _Collector(SyncBlock):
    def __init__(self, eve: Eve, rates: Rates) -> None:
        super().__init__([SAMPLE], [])
        self._eve, self._receiver = eve, Receiver(rates)
        self.overheard: list[Overheard] = []

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.overheard += filter(None, map(self._eve.read, self._receiver.feed(inputs[0])))
        return WORK_DONE if len(self.overheard) >= MOST_OVERHEARD else len(inputs[0])


def overhear(eve: Eve, recording: Radio, symbol_rate_hz: float) -> list[Overheard]:
    """The first bursts of a recording that Eve can read."""
    collector = _Collector(eve, Rates(recording.rate_hz, symbol_rate_hz))
    new_flowgraph(recording.source(), collector).run()
    return collector.overheard[:MOST_OVERHEARD]


def attack_sca(eve: Eve, overheard: Iterable[Overheard], radio: Radio, rates: Rates) -> int:
    """Send one attempt for each frame that she overheard; return how many were sent."""
    shaper, sent = Shaper(rates), itertools.count()
    attempts = (symbols for symbols in map(eve.attempt, overheard) if symbols is not None)
    bursts = (shaper.shape(symbols[None])[0] for symbols, _ in zip(attempts, sent, strict=False))
    source = ChunkSource(lambda: next(bursts, None), tagged=True)
    run_until_stopped(new_flowgraph(source, radio.sink()))
    return next(sent)


class _Counted(Attacker):
    """Calls `on_last` and falls silent after a number of bursts."""

    def __init__(self, eve: Eve, rates: Rates, attempts: int, on_last: Callable[[], None]) -> None:
        super().__init__(eve, rates)
        self._left, self._on_last = attempts, on_last

    def _queue(self, symbols: Frames) -> None:
        self._left -= 1
        if self._left >= 0:
            super()._queue(symbols)
        if self._left == 0:
            self._on_last()


def attack_tbcr(eve: Eve, attempts: int, radio: Radio, rates: Rates) -> int:
    """Answer Bob's challenges in Alice's place; return how many answers were sent."""
    top = new_flowgraph()
    attacker = _Counted(eve, rates, attempts, lambda: stop_soon(top, _TIME_TO_LEAVE_S))
    top.connect(radio.source(), attacker, radio.sink())
    run_until_stopped(top)
    return attacker.bursts_built()
