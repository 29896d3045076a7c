"""When tags that have passed prove how far Alice's counter has come.

Anyone's tag passes now and then, so one pass proves nothing: its counter may be a forger's choice.
"""

import math

#: What a keyless sender achieves with at most this chance is proof. It is that of the link's MAC.
PROOF_CHANCE = 2.0**-64

# The share of the evidence that each test puts at stake. It is small so that an Alice whose tags
# mostly fail, or are far outnumbered by a forger's, still gains evidence.
_STAKE = 1 / 16
# Nearer to 1, a pass would tell too little for any run of them to be a proof.
_MAX_PASS_CHANCE = 0.5


class TagEvidence:
    """Page's cumulative-sum test of the hypothesis that none of the recent tags was Alice's.

    The evidence is a likelihood ratio. Without Alice its mean cannot grow, so a forger needs some
    2⁶⁴ tries to bring it to 2⁶⁴, in whatever order she sends them.
    """

    def __init__(self) -> None:
        self._ratio = 1.0
        self._lowest_counter: float = math.inf

    def add_failure(self) -> None:
        """Count a tag that was tested and did not pass."""
        self._ratio *= 1 - _STAKE
        if self._ratio <= 1:
            self._start_again()

    def add_pass(self, counter: int, false_accept: float) -> int | None:
        """Count a fresh frame whose tag passed a test with this `false_accept` probability.

        Return a counter that Alice has surely reached, if there is now proof of one. It is the
        lowest of the run, since any of the others may be forged.
        """
        # A forger who sees her tries at one counter fail can avoid them, which doubles her rate.
        chance = min(2 * false_accept, _MAX_PASS_CHANCE)
        self._ratio *= 1 - _STAKE + _STAKE / chance
        lowest = self._lowest_counter = min(self._lowest_counter, counter)
        if self._ratio < 1 / PROOF_CHANCE:
            return None
        self._start_again()
        return int(lowest)

    def _start_again(self) -> None:
        self._ratio, self._lowest_counter = 1.0, math.inf
