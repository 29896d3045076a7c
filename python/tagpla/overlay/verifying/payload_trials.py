"""Tests decoded payloads against a burst's tag, and keeps the bound for both of them.

Each burst and each payload has the false-accept probability to spend, once. A trial takes a share
from both, so the bound holds however many partners either one meets. A payload's place in the
order only sets the size of its share: the tag alone decides which payload belongs to a burst.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Values, as_list
from ...kernels import kernel
from ..tags import angle_test
from .payload_pool import Payload
from .sender_search import CONVINCING, Candidate

#: A payload is tested only where the sender's part has this p-value or less. That part is
#: independent of the payload's, so a keyless burst is accepted with at most this share of the
#: false-accept probability, and the rest is left for naming a sender with no payload.
MAX_SENDER_P_VALUE = 0.5
# Above this p-value a candidate is most likely chance, and is given less and less.
_DOUBTFUL = 0.02
# Only bursts that show their sender convincingly may spend this last part of a payload's share.
_RESERVE = 0.5


class Anchor(NamedTuple):
    """The number at which a burst's payload may well be, and the weight of that guess."""

    number: int
    weight: float


class Outcome(NamedTuple):
    """What a round of trials took from the burst's share, and the payload that passed, if any."""

    spent: float
    payload: Payload | None = None
    statistic: float = 0.0
    p_value: float = 1.0


@kernel("float64[payloads]", "float64[anchors, fields]", is_brief=True)
def _weights(numbers: Values, anchors: Values) -> Values:
    weights = np.zeros(len(numbers))
    for i in range(len(numbers)):
        for k in range(len(anchors)):
            distance = abs(numbers[i] - anchors[k, 0])
            tail = (1 / np.log2(distance + 1) - 1 / np.log2(distance + 2)) / 4
            weights[i] += anchors[k, 1] * (tail if distance else 0.5)
    return weights


def weights_of(payloads: Sequence[Payload], anchors: Sequence[Anchor]) -> list[float]:
    """How likely each of the `payloads` is, by its distance from the `anchors`.

    An anchor keeps half of its weight. The rest falls off so slowly that a payload thousands of
    places away still gets about a millionth.
    """
    numbers = np.array([payload.number for payload in payloads], float)
    return as_list(_weights(numbers, np.array(anchors)))


def _offer(unspent: float) -> float:
    """Half at first and then less, so that the k-th trial still gets about 1/k²."""
    return unspent * min(unspent, 0.5) if unspent > 0 else 0.0


def try_payloads(
    candidate: Candidate,
    payloads: Sequence[Payload],
    anchors: Sequence[Anchor],
    unspent: float,
    false_accept: float,
) -> Outcome:
    """Test `payloads` under `candidate`, for a burst that has the share `unspent` left."""
    reserve = _RESERVE if candidate.p_value > CONVINCING else 0.0
    credence = _DOUBTFUL / max(candidate.p_value, _DOUBTFUL)
    # Copies of the same bytes are one hypothesis, for which the likeliest copy stands.
    shares: dict[bytes, float] = {}
    copies: dict[bytes, Payload] = {}
    for payload, weight in zip(payloads, weights_of(payloads, anchors), strict=True):
        share = credence * min(weight, _offer(payload.unspent - reserve))
        if share > shares.get(payload.digest, 0.0):
            shares[payload.digest], copies[payload.digest] = share, payload
    if not shares:
        return Outcome(0.0)
    wanted = sum(shares.values())
    spent = min(wanted, _offer(unspent))
    tags = candidate.sender.tags.of_payloads(candidate.time_ms, list(shares))
    statistics, p_values = angle_test(tags, candidate.payload_residual)
    best = Outcome(spent)
    for index, (payload, p_value) in enumerate(
        zip(copies.values(), as_list(p_values), strict=True)
    ):
        share = shares[payload.digest] * spent / wanted
        payload.unspent -= share
        if p_value < share * min(false_accept, best.p_value):
            best = Outcome(spent, payload, float(statistics[index]), p_value / share)
    return best
