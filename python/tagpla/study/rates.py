"""A measured rate and its confidence interval."""

from dataclasses import dataclass

from scipy.special import betaincinv

_EACH_SIDE = 0.025


@dataclass(frozen=True)
class Rate:
    """`accepted` of `trials`, with the exact (Clopper-Pearson) 95 % interval."""

    accepted: int
    trials: int

    @property
    def rate(self) -> float:
        return self.accepted / self.trials

    @property
    def ci_low(self) -> float:
        if self.accepted == 0:
            return 0.0
        return float(betaincinv(self.accepted, self.trials - self.accepted + 1, _EACH_SIDE))

    @property
    def ci_high(self) -> float:
        if self.accepted == self.trials:
            return 1.0
        return float(betaincinv(self.accepted + 1, self.trials - self.accepted, 1 - _EACH_SIDE))
