"""Listeners, in the paper's fourth observation; forgers and strict targets, which are ours."""

import itertools
from dataclasses import replace

from ...core.schemes import SCHEMES
from ...params import PROFILES, Conditions, Settings
from ...theory import eve as theory
from ..experiment import MODELS, Experiment
from ..predictions import expected_rate
from .chart import Chart, Estimate, Panel, Series
from .energy import ENERGY_LISTENERS
from .measurements import PAPER, Lab, largest_departure, published, span

# The paper gives no sizes for Bob's errors. These are half of what it calls small.
_CSI_ERROR, _TIMING_ERROR = 0.05, 0.125
_PSA = "Bob with errors less the paper's Eve: PSA, reconstructed after Xie et al."
_SENDERS = {"random": "random BPSK", "loud": "loud random BPSK", "wrong-key": "wrong key"}
_STRICT_TARGETS = (1e-3, 1e-6)


def _bob_and_eve(lab: Lab, scheme: str) -> tuple[Panel, dict[str, Estimate]]:
    snrs_db, bob, name = span(0, 40), published(scheme, 10), scheme.upper()
    erring = replace(bob, timing_error=_TIMING_ERROR).under(csi_error=_CSI_ERROR)
    label = f"Bob, channel error {_CSI_ERROR} and 1/8 symbol late"
    bobs = [lab.series(bob, snrs_db, "Bob"), lab.series(erring, snrs_db, label)]
    eves, readings = [], {}
    listeners = dict.fromkeys(map(MODELS[scheme].listener, ("alice", "bob")))
    for listener in (*listeners, ENERGY_LISTENERS[scheme]):
        experiment, who = replace(bob, scheme=listener), f"{name}, {listener.label}"
        eves.append(lab.series(experiment, snrs_db))
        readings[f"{who}: SNR for 50 %, dB"] = lab.snr_needed(experiment, 0.5)
        readings[f"{who}: highest false-alarm rate"] = eves[-1].worst_false_alarms()
        if eves[-1].line:
            readings[f"{who}: simulation less closed form, at worst"] = largest_departure(
                eves[-1], experiment, expected_rate
            )
    readings[f"{name}, Bob with errors: SNR for 50 %, dB"] = lab.snr_needed(erring, 0.5)
    edges = []
    for snr_db, his in bobs[1].points:
        hers = max(
            (series.at(snr_db) for series in eves[: len(listeners)]), key=lambda rate: rate.value
        )
        edges.append((snr_db, min(hers.value, his.value), his.value))
        if snr_db % 10 == 0:
            readings[f"{name}: Bob with errors less the paper's Eve at {snr_db:g} dB"] = his - hers
            false_alarms = dict(bobs[1].false_alarms)[snr_db]
            readings[f"{name}: false alarms of Bob with errors at {snr_db:g} dB"] = false_alarms
    x_label = "SNR at Bob and at Eve, dB"
    return Panel(name, bobs + eves, x_label, targets=[PAPER.target], region=(_PSA, edges)), readings


def eve(lab: Lab) -> Chart:
    (tbcr, of_tbcr), (sca, of_sca) = (_bob_and_eve(lab, scheme) for scheme in ("tbcr", "sca"))
    return Chart("Bob against Eve, with 10 dB at Alice", [tbcr, sca], of_tbcr | of_sca)


def equivocation(lab: Lab) -> Chart:
    forms = {
        "SCA, SUP and BTP": theory.sca_equivocation_bits,
        "TBCR": theory.tbcr_equivocation_bits,
    }
    snrs_db, readings = span(-10, 40, 0.5), {}
    series: list[Series] = []
    for tag_power in (0.1, 0.01):
        settings = replace(PAPER, tag_power=tag_power)
        sca, tbcr = (
            [(snr_db, form(settings, Conditions(snr_db, 30))) for snr_db in snrs_db]
            for form in forms.values()
        )
        series += map(Series, (f"{name}, tag power {tag_power}" for name in forms), (sca, tbcr))
        leads = [ours - theirs for (_, ours), (_, theirs) in zip(tbcr, sca, strict=True)]
        for word, pick in (("least", min), ("most", max)):
            readings[f"tag power {tag_power}: TBCR less SCA at {word}, bits"] = Estimate(
                pick(leads)
            )
    linear = Panel("Linear scale", series, "SNR at Eve, dB", "Equivocation, bits a tag symbol")
    logarithmic = replace(linear, title="Log scale", y_scale="log", y_limits=(1e-6, 2))
    return Chart("Key equivocation, with 30 dB at Alice", [linear, logarithmic], readings)


def strict_targets(lab: Lab) -> Chart:
    panels, readings = [], {}
    for scheme in SCHEMES:
        series = []
        for target, profile in itertools.product(_STRICT_TARGETS, PROFILES):
            experiment = Experiment(scheme, Settings(profile, false_accept=target))
            label = f"{profile}, target {target:.0e}".replace("e-0", "e-")
            series.append(lab.series(experiment, span(0, 60, 5), label))
            name = f"{scheme.upper()}, {label}: SNR for 90 %, dB"
            readings[name] = lab.snr_needed(experiment, 0.9)
        panels.append(Panel(scheme.upper(), series, targets=_STRICT_TARGETS))
    return Chart("The two profiles at strict targets, with 5 dB at Alice", panels, readings)


def forgers(lab: Lab) -> Chart:
    panels, readings = [], {}
    for scheme in SCHEMES:
        series = []
        for profile, (sender, words) in itertools.product(reversed(PROFILES), _SENDERS.items()):
            experiment = Experiment(scheme, Settings(profile, false_accept=PAPER.target))
            label = f"{profile}, {words}"
            series.append(lab.series(replace(experiment, sender=sender), span(0, 30, 5), label))
            readings[f"{scheme.upper()}, {label}: accepted at 20 dB"] = series[-1].at(20)
        y_label = "False-accept probability"
        panels.append(
            Panel(scheme.upper(), series, y_label=y_label, y_scale="log", y_limits=(5e-3, 1))
        )
    return Chart("Senders with no key, with the threshold set for 1e-2", panels, readings)
