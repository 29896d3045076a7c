"""One point of a curve, and one batch of its frames from the sender to the statistic."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Frames, Values
from ..checks import check_choice, check_number
from ..core.channel import propagate
from ..core.timing_error import PULSES, SAMPLES_PER_SYMBOL, sample_late
from ..core.vectors import scale
from ..errors import InputError, ParameterError
from ..params import MODULATIONS
from .baselines.bsup import BsupModel
from .baselines.btp import BtpModel, NoiseOnlyBtpModel
from .baselines.cram import CramModel
from .baselines.sup import SupModel
from .forgeries import FORGERIES
from .model import FORGERS, Model, Scenario, Trial
from .sca import ScaModel
from .tbcr import TbcrModel

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        ScaModel(),
        TbcrModel(),
        SupModel(),
        BtpModel(),
        NoiseOnlyBtpModel(),
        BsupModel(),
        CramModel(),
    )
}
SENDERS = ("alice", "untagged", "wrong-key", *FORGERS, *FORGERIES)


@dataclass(frozen=True)
class Experiment(Scenario):
    """A scenario whose scheme may be given by name, and whose fields are checked."""

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Model):
            check_choice("scheme", self.scheme, MODELS)
        check_choice("sender", self.sender, SENDERS)
        check_choice("modulation", self.modulation, MODULATIONS)
        check_choice("pulse", self.pulse, PULSES)
        timing_error = check_number("timing_error", self.timing_error, 0, 0.5, "symbols")
        if timing_error * SAMPLES_PER_SYMBOL % 1:
            complaint = f"must be a multiple of {1 / SAMPLES_PER_SYMBOL}, not {timing_error}"
            raise ParameterError("timing_error", complaint)
        if (forgery := FORGERIES.get(self.sender)) and self.model.name not in forgery.schemes:
            raise ParameterError("sender", f"{self.sender} is for {' and '.join(forgery.schemes)}")
        self.model.check(self)

    @property
    def model(self) -> Model:
        return self.scheme if isinstance(self.scheme, Model) else MODELS[self.scheme]

    def threshold(self) -> float:
        return float(self.model.threshold(self.settings, self.conditions))

    def under(self, **conditions: Any) -> "Experiment":
        return replace(self, conditions=replace(self.conditions, **conditions))

    def using(self, **settings: Any) -> "Experiment":
        return replace(self, settings=replace(self.settings, **settings))


def _sent(model: Model, trial: Trial, sender: str) -> Frames:
    if sender in FORGERS:
        return scale(model.forge(trial), FORGERS[sender])
    if sender in FORGERIES:
        return FORGERIES[sender].send(model, trial)
    if sender == "untagged":
        return model.send(trial, None)
    return model.send(trial, trial.key if sender == "alice" else trial.new_key())


def run_trial(experiment: Experiment, trial: Trial) -> Values:
    """The statistic of each of the trial's frames, from the experiment's sender."""
    model, rng, count = experiment.model, trial.rng, trial.count
    sent = np.asarray(_sent(model, trial, experiment.sender), np.complex64)
    if sent.ndim != 2 or len(sent) != count:
        raise InputError(f"{model.name}: `send` must give ({count}, symbols), not {sent.shape}")
    sent = sample_late(sent, experiment.timing_error, experiment.pulse)
    received = propagate(rng, sent, model.path_gains(trial), trial.conditions.noise_power)
    with np.errstate(all="ignore"):
        statistic = np.asarray(model.statistic(trial, received))
    if statistic.shape != (count,) or np.iscomplexobj(statistic):
        raise InputError(
            f"{model.name}: `statistic` must give one real number a frame, not "
            f"{statistic.dtype} of shape {statistic.shape}"
        )
    return statistic
