"""The way in for a user's own scheme."""

import os
from collections.abc import Iterable
from pathlib import Path

from ...errors import InputError
from ...files import expand_path
from ...params import Conditions, Settings
from ..experiment import Experiment
from ..model import Model
from ..pools import open_pool
from ..sweep import Sweep
from .chart import Chart, Panel
from .files import make_folder, save
from .measurements import PAPER, Lab


def compare(
    schemes: Iterable[str | Model],
    snrs_db: Iterable[float],
    output: str | os.PathLike[str],
    *,
    settings: Settings = PAPER,
    conditions: Conditions | None = None,
    trials: int = 100_000,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
) -> None:
    """Simulate each scheme at each SNR, and write OUTPUT.png, OUTPUT.pdf and OUTPUT.csv.

    A scheme is a name that `tagpla simulate --scheme` takes, or an instance of a `Model`.
    `snrs_db` take the place of the SNR in `conditions`.
    """
    experiments = [Experiment(scheme, settings, conditions or Conditions()) for scheme in schemes]
    snrs, stem = sorted(Conditions(snr_db).snr_db for snr_db in snrs_db), Path(expand_path(output))
    if not (experiments and snrs and stem.name):
        raise InputError("compare needs a scheme, an SNR and a name for its files")
    make_folder(stem.parent)
    with open_pool(workers, scheduler) as pool:
        lab = Lab(Sweep(pool), trials, seed)
        series = [lab.series(experiment, snrs) for experiment in experiments]
    title = f"Profile {settings.profile}, L = {settings.length}, tag power {settings.tag_power:g}"
    save(Chart("Detection against SNR", [Panel(title, series, targets=[settings.target])]), stem)
