"""What authentication costs a link, by the paper's accounting.

`data_symbols` is the paper's N·(L1 + L3): all that is sent for each authentication when there is
no tag. `settings.length` is its L2.
"""

import math
from dataclasses import dataclass

from ..params import Conditions, Settings


@dataclass(frozen=True)
class Overhead:
    """How one authentication uses the air, in sections of L symbols."""

    sections: int
    #: Whether L symbols of data travel under the tag, or none.
    carries_data: bool
    #: The paper counts TBCR's challenge as data, as it is when it is an ACK.
    useful_sections: int = 0
    extra_trips: int = 0
    keys: int = 1

    def _covered(self, length: int, data_symbols: int) -> int:
        return min(length, data_symbols) if self.carries_data else 0

    def _on_air(self, length: int, data_symbols: int) -> int:
        return data_symbols - self._covered(length, data_symbols) + self.sections * length

    def airtime_ratio(self, length: int, data_symbols: int) -> float:
        """Time on the air, and so energy, over that with no authentication."""
        return self._on_air(length, data_symbols) / data_symbols

    def delay(self, length: int, frame_symbols: int, frames: int) -> tuple[float, int]:
        """From one authentication to the next: so many frame times, plus so many flights."""
        airtime = self.airtime_ratio(length, frames * frame_symbols)
        return frames * airtime, frames + self.extra_trips

    def bandwidth_ratio(
        self, settings: Settings, conditions: Conditions, data_symbols: int
    ) -> float:
        """ξ: mean capacity over that with no authentication. The tag counts as noise."""
        length, noise_power = settings.length, conditions.noise_power
        tagged_snr = (1 - settings.tag_power) / (noise_power + settings.tag_power)
        lost = 1 - math.log1p(tagged_snr) / math.log1p(1 / noise_power)
        useful = data_symbols - lost * self._covered(length, data_symbols)
        return (useful + self.useful_sections * length) / self._on_air(length, data_symbols)


SUP = Overhead(sections=1, carries_data=True)
SCA = Overhead(sections=2, carries_data=True, keys=2)
TBCR = Overhead(sections=2, carries_data=False, useful_sections=1, extra_trips=1)
