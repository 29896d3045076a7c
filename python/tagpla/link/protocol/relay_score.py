"""The paper's sign of a relay: a burst that is noisier than Bob's own receiver explains.

Eve cannot take her own noise out of the authentication section, since she does not know the tag.
"""

import bisect
import math
from collections import deque

import numpy as np

from ...arrays import Frames, Nonces, Values
from ...core.averages import GLITCH_RATIO
from ...core.sca import Sca
from ...core.scheme import Scheme
from ...core.vectors import energy, project_out

_AVERAGED_BURSTS = 64
# Our own receiver adds about this much error to a perfect signal.
_RECEIVER_ERROR = 1e-3


class NoiseFloor:
    """The median of the silences before the last bursts, which a relay cannot quickly raise."""

    def __init__(self) -> None:
        self._recent: deque[float] = deque(maxlen=_AVERAGED_BURSTS)
        self._sorted: list[float] = []

    def add(self, power: float) -> float:
        recent, ranked = self._recent, self._sorted
        if math.isfinite(power):
            if len(recent) == _AVERAGED_BURSTS:
                del ranked[bisect.bisect_left(ranked, recent[0])]
            recent.append(power)
            bisect.insort(ranked, power)
        # Glitches may be most of the silences, as at the start of a stream.
        count = bisect.bisect_right(ranked, GLITCH_RATIO * power) if power > 0 else len(ranked)
        return (ranked[count // 2] + ranked[(count - 1) // 2]) / 2 if count else math.nan


def section_noise(scheme: Scheme, sections: Frames, nonces: Nonces, challenges: Frames) -> Values:
    """The power, a symbol, of what is neither message nor tag, nor under TBCR the challenge."""
    length = scheme.settings.length
    if isinstance(scheme, Sca):
        rest = project_out(scheme.cancel(sections, nonces)[0], scheme.folded_tags(nonces))
        return energy(rest) * scheme.settings.tag_power / (2 * (length - 1))
    tags = project_out(scheme.tags(nonces), challenges)
    return energy(project_out(project_out(sections, challenges), tags)) / (length - 2)


def forwarded_noise(tag_power: float, alice_snr_db: Values) -> Values:
    """What an honest TBCR Alice adds, by her own account."""
    noise: Values = (1 - tag_power) / (1 + 10 ** (alice_snr_db / 10))
    return noise


def relay_scores_db(measured: Values, expected: Values) -> Values:
    """Near 0 dB for a direct burst."""
    scores: Values = 10 * np.log10(measured / (expected + _RECEIVER_ERROR))
    return scores
