"""TBCR in a study: Bob, and the paper's Eve beside either end."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Frames, Gains, Values
from ..core.channel import propagate
from ..core.keys import Key
from ..core.nonces import numbered
from ..core.pilots import equalize
from ..core.scheme import Observation
from ..core.tbcr import PaperTbcr, Tbcr
from ..core.vectors import real_dot
from ..params import Conditions, Settings
from ..theory import costs, eve
from ..theory import tbcr as theory
from .eavesdropper import Eavesdropper
from .model import FORGERS, Model, Scenario, Trial


def heard_by_alice(trial: Trial) -> Frames:
    """The challenge, which goes out through conj(h)."""
    noise_power = trial.conditions.alice_noise_power
    return propagate(trial.rng, trial.symbols, trial.gains.conj(), noise_power)


@dataclass(frozen=True)
class TbcrModel(Model):
    name = "tbcr"
    is_two_way = True
    needs_control = False
    overhead = costs.TBCR
    label = "TBCR"

    def derive_keys(self, trial: Trial) -> None:
        trial.scheme(self.name, trial.key)

    def send(self, trial: Trial, key: Key | None) -> Frames:
        heard = heard_by_alice(trial)
        if key is None:
            return heard
        sender: Tbcr = trial.scheme(self.name, key)
        return sender.respond(heard, trial.nonces, trial.conditions.heard_power)

    def statistic(self, trial: Trial, received: Frames) -> Values:
        bob: Tbcr = trial.scheme(self.name, trial.key)
        equalized = equalize(received, trial.estimates)
        seen = Observation(equalized, trial.nonces, trial.symbols, trial.estimates)
        return bob.statistic(seen, trial.conditions)

    def threshold(self, settings: Settings, conditions: Conditions) -> float:
        return theory.untagged_law(settings, conditions).threshold(settings.target)

    def expected(self, experiment: Scenario, **known: float) -> float:
        model, sender = (experiment.settings, experiment.conditions), experiment.sender
        if sender in FORGERS:
            return theory.forgery_accept(*model, FORGERS[sender] ** 2)
        if sender == "wrong-key":
            return theory.wrong_key_accept(*model, known.get("overlap"))
        return theory.detection(*model) if sender == "alice" else theory.untagged_accept(*model)

    def key_facts(self, settings: Settings, key: Key, senders_key: Key | None) -> dict[str, float]:
        if senders_key is None:
            return {}
        tags = [PaperTbcr(k, settings).tags(numbered(0, 1)) for k in (key, senders_key)]
        return {"overlap": float(real_dot(*tags)[0])}

    def listener(self, near: str) -> Model:
        return EveNearAlice() if near == "alice" else EveNearBob()


class _EveOnTbcr(Eavesdropper, TbcrModel):
    def equivocation_bits(self, settings: Settings, conditions: Conditions) -> float:
        return eve.tbcr_equivocation_bits(settings, conditions)


@dataclass(frozen=True)
class EveNearAlice(_EveOnTbcr):
    """(C.1) to (C.4): the response reaches her with a gain of 1."""

    label = "Eve near Alice"

    def hypotheses(self, settings: Settings, conditions: Conditions) -> eve.Hypotheses:
        return eve.on_tbcr_near_alice(settings, conditions)

    def path_gains(self, trial: Trial) -> Gains:
        return np.ones_like(trial.gains)

    def estimate_symbols(self, trial: Trial, received: Frames) -> Frames:
        return equalize(received, trial.gains.conj())


@dataclass(frozen=True)
class EveNearBob(_EveOnTbcr):
    """(C.8) to (C.11): she shares Bob's channel."""

    label = "Eve near Bob"

    def hypotheses(self, settings: Settings, conditions: Conditions) -> eve.Hypotheses:
        return eve.on_tbcr_near_bob(settings, conditions)

    def estimate_symbols(self, trial: Trial, received: Frames) -> Frames:
        return equalize(received, np.abs(trial.gains) ** 2)
