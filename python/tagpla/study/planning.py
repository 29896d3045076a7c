"""From the detection rate wanted to the shortest tag that reaches it."""

from bisect import bisect_left

from ..checks import check_number
from ..params import MAX_LENGTH, MIN_LENGTH
from .predictions import expected_over_keys
from .trials import Experiment


def shortest(experiment: Experiment, detection: float) -> tuple[Experiment, float]:
    """The experiment at the least length that reaches `detection`, and the rate that it gives.

    Where no length does, this is the greatest length, and the rate falls short.
    """
    detection = check_number("detection", detection, 0.5, 1 - 1e-9)

    def rate(length: int) -> float:
        return expected_over_keys(experiment.using(length=length)) or 0.0

    length = MIN_LENGTH + bisect_left(range(MIN_LENGTH, MAX_LENGTH), detection, key=rate)
    return experiment.using(length=length), rate(length)
