"""What theory expects of an experiment."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..core.keys import Key
from ..core.nonces import numbered
from ..core.sca import PaperSca
from ..core.scheme import Observation
from ..core.tbcr import PaperTbcr
from ..core.vectors import energy, real_dot
from ..params import Conditions, Settings
from ..theory import eve, sca, tbcr
from .trials import LOUD_AMPLITUDE, Experiment

_RATES: dict[str, dict[str, Callable[..., float]]] = {
    "sca": {
        "alice": sca.detection,
        "untagged": partial(sca.false_accept, stray_power=0),
        # Another key means another interleaver, so the message does not cancel.
        "wrong-key": partial(sca.false_accept, stray_power=1),
        "random": partial(sca.false_accept, stray_power=1),
        "loud": partial(sca.false_accept, stray_power=LOUD_AMPLITUDE**2),
    },
    "tbcr": {
        "alice": tbcr.detection,
        "untagged": tbcr.untagged_accept,
        "wrong-key": tbcr.wrong_key_accept,
        "random": partial(tbcr.forgery_accept, forged_power=1),
        "loud": partial(tbcr.forgery_accept, forged_power=LOUD_AMPLITUDE**2),
    },
}
_UNTAGGED_LAWS = {"sca": sca.untagged_law, "tbcr": tbcr.untagged_law}
_EVE: dict[tuple[str, str], Callable[[Settings, Conditions], tuple[float, float]]] = {
    ("sca", "alice"): eve.sca_detection,
    ("sca", "bob"): eve.sca_detection,
    ("tbcr", "alice"): eve.tbcr_detection_near_alice,
    ("tbcr", "bob"): eve.tbcr_detection_near_bob,
}
_EQUIVOCATION = {"sca": eve.sca_equivocation_bits, "tbcr": eve.tbcr_equivocation_bits}


def expected_rate(experiment: Experiment, **known: float) -> float:
    """The share of the sender's frames that Bob accepts. `known` is what the keys fix."""
    rate = _RATES[experiment.scheme][experiment.sender]
    return rate(experiment.settings, experiment.conditions, **known)


def _sca_facts(settings: Settings, key: Key, senders_key: Key | None) -> dict[str, float]:
    bob, nonce = PaperSca(key, settings), numbered(0, 1)
    weight = float(energy(bob.folded_tags(nonce))[0]) / 2
    if senders_key is None:
        return {"weight": weight}
    # δ is linear in the message, so silence and each lone symbol give its mean and variance.
    sender = PaperSca(senders_key, settings)
    probes = np.eye(settings.length + 1, settings.length, -1, np.complex64)
    folded, _ = bob.cancel(sender.embed(sender.series(probes, nonce), nonce), nonce)
    deltas = bob.statistic(Observation(folded, nonce), Conditions())
    stray_power = float(((deltas[1:] - deltas[0]) ** 2).sum()) * settings.tag_power / weight
    return {"weight": weight, "overlap": float(deltas[0]), "stray_power": stray_power}


def _tbcr_facts(settings: Settings, key: Key, senders_key: Key | None) -> dict[str, float]:
    if senders_key is None:
        return {}
    tags = [PaperTbcr(k, settings).tags(numbered(0, 1)) for k in (key, senders_key)]
    return {"overlap": float(real_dot(*tags)[0])}


def expected_rate_with_keys(experiment: Experiment, key: Key, wrong_key: Key) -> float:
    """`expected_rate` for these keys. Under `paper` a key has one tag, which moves the rate."""
    if experiment.settings.profile != "paper":
        return expected_rate(experiment)
    facts = {"sca": _sca_facts, "tbcr": _tbcr_facts}[experiment.scheme]
    senders_key = wrong_key if experiment.sender == "wrong-key" else None
    return expected_rate(experiment, **facts(experiment.settings, key, senders_key))


def for_bob(experiment: Experiment) -> dict[str, float]:
    settings, conditions = experiment.settings, experiment.conditions
    fields = {
        "threshold": _UNTAGGED_LAWS[experiment.scheme](settings, conditions).threshold(
            settings.target
        ),
        "p_detect": expected_rate(experiment),
    }
    if (experiment.scheme, settings.profile, experiment.sender) == ("sca", "paper", "alice"):
        fields["p_detect_over_keys"] = sca.detection_over_keys(settings, conditions)
    return fields


def for_eve(experiment: Experiment, near: str) -> dict[str, float]:
    settings, conditions = experiment.settings, experiment.conditions
    threshold, p_detect = _EVE[experiment.scheme, near](settings, conditions)
    bits = _EQUIVOCATION[experiment.scheme](settings, conditions)
    return {"threshold": threshold, "p_detect": p_detect, "equivocation_bits": bits}
