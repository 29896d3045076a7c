"""What decoding errors cost SUP, under the paper's stated conventions and under others."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Bits, Frames, Nonces, Values
from ...core.keys import Key
from ...core.sup import PaperSup, Sup
from ...params import MODULATIONS
from ..baselines.sup import SupModel
from ..model import Trial
from ..predictions import expected_rate
from .chart import Chart, Estimate, Panel, Series
from .measurements import PAPER, Lab, published, span

#: The paper's complexity table names list decoding.
PRACTICAL_SUP = SupModel("list")

_RATE = 0.9
#: What the paper reports for each tag power, in dB.
_REPORTED_GAPS = {0.1: 5.0, 0.01: 2.5}
#: Eb/N0 less Es/N0, for BPSK at rate ½.
CODE_RATE_DB = 10 * math.log10(2)


class _PilotTaggedSup(PaperSup):
    def message_nonces(self, messages: Frames, nonces: Nonces) -> Nonces:
        return nonces


@dataclass(frozen=True)
class _Variant(SupModel):
    """`slices` gives the decoder hard decisions. Unless `is_coded`, they are all that Bob has."""

    slices: bool = False
    is_coded: bool = True
    tags_message: bool = True

    def keyed(self, trial: Trial, key: Key) -> Sup:
        if self.tags_message:
            return super().keyed(trial, key)
        return _PilotTaggedSup(key, trial.settings)

    def correct(self, levels: Values) -> Bits:
        if not self.is_coded:
            return (levels < 0).astype(np.uint8)
        return super().correct(np.sign(levels) if self.slices else levels)


@dataclass(frozen=True)
class _BlockErrors(SupModel):
    """Counts the frames that are decoded wrongly."""

    def statistic(self, trial: Trial, received: Frames) -> Values:
        wrong: Values = np.any(self.observe(trial, received).messages != trial.symbols, axis=1)
        return wrong


_RECEIVERS = {
    "list of 8": _Variant("list"),
    "SC": _Variant("sc"),
    "SC on hard decisions": _Variant("sc", slices=True),
    "no code": _Variant("sc", is_coded=False),
}


def _gap(lab: Lab, model: SupModel, tag_power: float, modulation: str = "bpsk") -> Estimate:
    ideal = published("sup").using(tag_power=tag_power)
    practical = replace(ideal, scheme=model, modulation=modulation)
    return lab.snr_needed(practical, _RATE) - lab.snr_needed(ideal, _RATE)


def decoding_gap(lab: Lab) -> Chart:
    panels, readings = [], {}
    for tag_power, reported in _REPORTED_GAPS.items():
        ideal = published("sup").using(tag_power=tag_power)
        first = -10 * math.log10(tag_power) - 10
        series = [
            lab.series(replace(ideal, scheme=model), span(round(first), round(first) + 20))
            for model in (SupModel(), PRACTICAL_SUP)
        ]
        panels.append(Panel(f"Tag power {tag_power}", series, targets=[PAPER.target]))
        name = f"tag power {tag_power}"
        readings[f"{name}: gap at 90 %, dB"] = _gap(lab, PRACTICAL_SUP, tag_power)
        # A frame decoded rightly is judged as under ideal decoding, so a gap needs block errors.
        there = ideal.under(snr_db=lab.snr_needed(ideal, _RATE).value + reported)
        readings[f"{name}: least block error rate for the reported gap"] = Estimate(
            expected_rate(there) - _RATE
        )
        ((errors,),) = lab.exceeding([replace(there, scheme=_BlockErrors("list"))], [0.5])
        readings[f"{name}: block error rate at that SNR"] = errors
    return Chart("SUP with and without decoding errors", panels, readings)


def _against_bit_energy(series: Series) -> Series:
    ((x, y),) = series.points
    shifted = Estimate.around(y.value + CODE_RATE_DB, y.margin)
    return replace(series, points=[(x + CODE_RATE_DB, shifted)])


def decoding_search(lab: Lab) -> Chart:
    """The two gaps under each convention. An SNR defined alike for both curves moves neither."""
    strong, weak = _REPORTED_GAPS
    found: dict[str, list[Series]] = {modulation.upper(): [] for modulation in MODULATIONS}
    mixed, readings = [], {}
    for (name, receiver), source in itertools.product(_RECEIVERS.items(), ("message", "pilot")):
        model = replace(receiver, tags_message=source == "message")
        label = f"{name}, tag from the {source}"
        for modulation, series in found.items():
            gaps = {power: _gap(lab, model, power, modulation.lower()) for power in _REPORTED_GAPS}
            series.append(Series(label, points=[(gaps[weak].value, gaps[strong])]))
            for power, gap in gaps.items():
                readings[f"{label}, {modulation}, tag power {power}: gap, dB"] = gap
        if model.is_coded:
            # A QPSK symbol carries one bit at this rate, so only BPSK's curve would move.
            mixed.append(_against_bit_energy(found["BPSK"][-1]))
    found["BPSK, with only the coded curve against Eb/N0"] = mixed
    reported = Series(
        "AS REPORTED", points=[(_REPORTED_GAPS[weak], Estimate(_REPORTED_GAPS[strong]))]
    )
    axes = f"Gap at tag power {weak}, dB", f"Gap at tag power {strong}, dB"
    panels = [
        Panel(
            title,
            [reported, *series],
            *axes,
            x_limits=(-0.3, 3.5),
            y_limits=(0, 15),
            is_curve=False,
        )
        for title, series in found.items()
    ]
    return Chart("SUP's gap at 90 % detection, by convention", panels, readings)
