"""Eve as a block, for testing a link."""

from ..link.eve import Eve
from ..link.pulse import Rates
from ..link.receiver import Receiver
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ
from .base import SAMPLE, Buffers, HierBlock, widen_input_buffer
from .bursts import BurstWriter


class Attacker(BurstWriter):
    """Takes a radio's samples, and puts out whatever `eve` makes of each burst in them."""

    def __init__(self, eve: Eve, rates: Rates) -> None:
        super().__init__([SAMPLE], rates, gap_s=0)
        self.eve, self._receiver = eve, Receiver(rates)
        widen_input_buffer(self)

    def _take_input(self, inputs: Buffers) -> int:
        for burst in self._receiver.feed(inputs[0]):
            for symbols in (self.eve.passed_on(burst), self.eve.hear(burst)):
                if symbols is not None:
                    self._queue(symbols[None])
        return len(inputs[0])


class eve(HierBlock):
    """Stands between Alice and Bob, with no key. What she overhears in, what he gets out."""

    def __init__(
        self,
        *,
        attack: str = "random",
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        seed: int | None = None,
    ) -> None:
        rates = Rates(sample_rate_hz, symbol_rate_hz)
        attacker = Attacker(Eve(attack, seed), rates)
        super().__init__([SAMPLE], [SAMPLE])
        self.connect(self, attacker, self)
        self.set_attack = attacker.eve.set_attack
