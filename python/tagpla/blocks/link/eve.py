"""Eve as a block, for testing a link."""

from ...link.attacker import Eve
from ...link.frame.pulse import Rates
from ...link.sync.receiver import Receiver
from ..common.base import SAMPLE, Buffers, HierBlock
from ..common.keywords import keywords
from ..runtime.scheduler import widen_input_buffer
from .burst_writer import BurstWriter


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

    @keywords(Rates, "sample_rate_hz symbol_rate_hz")
    def __init__(self, *, attack: str = "random", settings: Rates, seed: int | None = None) -> None:
        attacker = Attacker(Eve(attack, seed), settings)
        super().__init__([SAMPLE], [SAMPLE])
        self.connect(self, attacker, self)
        self._eve = attacker.eve

    def set_attack(self, attack: str) -> None:
        """Change to the attack of that name, or to "none"."""
        self._eve.set_attack(attack)
