"""A listener of ours, to test whether the paper's Eve is the best there is.

She is granted no more than the paper's, but looks at the energy left once the signal is gone.
With no tag that is noise alone, whose energy follows a gamma law.
"""

from dataclasses import dataclass

from scipy.special import gammainccinv

from ...arrays import Frames, Gains, Values
from ...core.keys import Key
from ...core.series import fold
from ...core.vectors import energy, project_out
from ...params import Conditions, Settings
from ..model import Model, Trial
from ..sca import ScaModel
from ..tbcr import EveNearAlice


@dataclass(frozen=True)
class _EnergyOnSca(Model):
    name = "sca"
    label = "Eve with an energy detector (ours)"

    def send(self, trial: Trial, key: Key | None) -> Frames:
        return ScaModel().send(trial, key)

    def statistic(self, trial: Trial, received: Frames) -> Values:
        return energy(fold(received, trial.scheme(self.name, trial.key).orders(trial.nonces))[0])

    def threshold(self, settings: Settings, conditions: Conditions) -> float:
        return 2 * conditions.noise_power * float(gammainccinv(settings.length, settings.target))


@dataclass(frozen=True)
class _EnergyNearAlice(Model):
    name = "tbcr"
    label = "Eve near Alice with an energy detector (ours)"

    def send(self, trial: Trial, key: Key | None) -> Frames:
        return EveNearAlice().send(trial, key)

    def path_gains(self, trial: Trial) -> Gains:
        return EveNearAlice().path_gains(trial)

    def statistic(self, trial: Trial, received: Frames) -> Values:
        return energy(project_out(received, trial.symbols))

    def threshold(self, settings: Settings, conditions: Conditions) -> float:
        noise_power = conditions.noise_power + conditions.alice_noise_power
        return noise_power * float(gammainccinv(settings.length - 1, settings.target))


ENERGY_LISTENERS: dict[str, Model] = {"sca": _EnergyOnSca(), "tbcr": _EnergyNearAlice()}
