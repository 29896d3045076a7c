"""Tests decoded payloads against a burst's tag, and keeps the bound for both of them.

Each burst and each payload has the false-accept probability to spend, once. A trial takes a share
from both, so the bound holds however many partners either one meets. A payload's place in the
order only sets the size of its share: the tag alone decides which payload belongs to a burst.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Values
from .payload_pool import Payload
from .sender_search import CONVINCING, Candidate
from .tags import matches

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


def weights_of(payloads: Sequence[Payload], anchors: Sequence[Anchor]) -> Values:
    """How likely each of the `payloads` is, by its distance from the `anchors`.

    An anchor keeps half of its weight. The rest falls off so slowly that a payload thousands of
    places away still gets a millionth.
    """
    numbers, weights = np.array(anchors).T
    distances = np.abs(np.array([payload.number for payload in payloads])[:, None] - numbers)
    tails = 1 / np.log2(np.maximum(distances, 1) + 1) - 1 / np.log2(distances + 2)
    likelihoods: Values = np.where(distances == 0, 0.5, tails / 4) @ weights
    return likelihoods


def _offer(unspent: Values | float) -> Values:
    """Half at first and then less, so that the k-th trial still gets about 1/k²."""
    offered: Values = unspent * np.minimum(unspent, 0.5)
    return offered


def try_payloads(
    candidate: Candidate,
    payloads: Sequence[Payload],
    anchors: Sequence[Anchor],
    unspent: float,
    false_accept: float,
) -> Outcome:
    """Test `payloads` under `candidate`, for a burst that has the share `unspent` left."""
    available = np.array([payload.unspent for payload in payloads])
    if candidate.p_value > CONVINCING:
        available = np.maximum(available - _RESERVE, 0)
    shares = np.minimum(weights_of(payloads, anchors), _offer(available))
    if candidate.p_value > _DOUBTFUL:
        shares *= _DOUBTFUL / candidate.p_value
    # Copies of the same bytes are one hypothesis, for which the likeliest copy stands.
    by_share = shares.argsort(kind="stable").tolist()
    chosen = [i for i in {payloads[i].digest: i for i in by_share}.values() if shares[i] > 0]
    if not chosen:
        return Outcome(0.0)
    shares = shares[chosen]
    shares *= min(_offer(unspent) / shares.sum(), 1)
    for index, share in zip(chosen, shares.tolist(), strict=True):
        payloads[index].unspent -= share
    digests = [payloads[index].digest for index in chosen]
    tags = candidate.sender.tags.of_payloads(candidate.time_ms, digests)
    statistics, p_values = matches(tags, candidate.payload_residual)
    p_values /= shares
    best, spent = int(p_values.argmin()), float(shares.sum())
    if not p_values[best] <= false_accept:
        return Outcome(spent)
    return Outcome(spent, payloads[chosen[best]], float(statistics[best]), float(p_values[best]))
