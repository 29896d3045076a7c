"""The likely cause of a link that fails, wholly or in part, with its cure."""

from statistics import median

import numpy as np

from ..link.frame.pulse import Rates
from ..link.frame.settings import LinkSettings
from ..link.sync.spectrum import CLIPPING, DROPPED_SAMPLES, SILENCE, Signal
from ..quoting import format_number
from ..verdicts import reasons
from .reception import Reception
from .symptoms import Symptoms

_FAILED_SHARE = 0.05
#: A long payload needs about this much.
_ENOUGH_SNR_DB = 6.0
#: Of the symbol rate. However narrow the search, it does well up to here.
_NEAR_OFFSET = 0.2
_NOTHING = "no signal: only noise. Check --freq, the gains, the port, any --min-snr, and that "
_NOTHING += "{peer} is sending"
_DISTORTION = (
    "multipath or phase noise: the signal is {snr_db:.0f} dB above the noise, but distorted. More "
    "gain will not help. Move an antenna, or change --symbol-rate"
)


def _far_hz(link: LinkSettings) -> float:
    held_hz = min(link.search_hz, (link.sample_rate_hz - link.symbol_rate_hz) / 2)
    return max(held_hz, _NEAR_OFFSET * link.symbol_rate_hz)


def _khz(offset_hz: float) -> str:
    return f"{format_number(offset_hz / 1e3, '+.0f')} kHz"


def _off_frequency(peer: str, offset_hz: float) -> str:
    return (
        f"off frequency: {peer} is {_khz(offset_hz)} away. Widen --search, retune "
        "--freq, or for a recording give --offset"
    )


def _too_weak(snr_db: float) -> str:
    return (
        f"too weak, at an SNR of {format_number(snr_db, '.0f')} dB. Raise the gains, or use less "
        "attenuation. To verify only the sender, `tagpla plan` gives options for both ends"
    )


def _tone(tone: Signal) -> str:
    return f"a tone at {_khz(tone.centre_hz)}. Find its source, or use another --freq"


def _foreign(signal: Signal, rates: Rates) -> str:
    return (
        f"a foreign signal {signal.width_hz / 1e3:.0f} kHz wide at {_khz(signal.centre_hz)}, "
        f"where ours is {rates.symbol_rate_hz / 1e3:.0f} wide. Use another --freq; or it is "
        "ours, at another --rate or --symbol-rate"
    )


def _with_hidden_header(symptoms: Symptoms, link: LinkSettings, peer: str) -> str | None:
    """Why a header that is in the samples was out of the receiver's reach, if there is one."""
    if symptoms.is_inverted():
        return "I and Q are swapped, or the spectrum is inverted. Swap them back at one end"
    offset_hz = symptoms.offset_of_header_hz()
    if offset_hz is not None and abs(offset_hz) > _far_hz(link):
        return _off_frequency(peer, offset_hz)
    return None


def _with_no_burst(symptoms: Symptoms, link: LinkSettings, peer: str) -> str:
    rates, far_hz = link.rates, _far_hz(link)
    if symptoms.spectrum.tone:
        return _tone(symptoms.spectrum.tone)
    for signal in symptoms.spectrum.signals:
        is_like_ours = abs(signal.width_hz / rates.symbol_rate_hz - 1) < 0.3
        # Were it ours and strong, its header would have been read just now.
        if is_like_ours and signal.snr_db < _ENOUGH_SNR_DB:
            is_far = abs(signal.centre_hz) > far_hz
            return _off_frequency(peer, signal.centre_hz) if is_far else _too_weak(signal.snr_db)
    return (
        _foreign(symptoms.spectrum.signals[0], rates)
        if symptoms.spectrum.signals
        else _NOTHING.format(peer=peer)
    )


def _with_bursts(heard: Reception, symptoms: Symptoms, link: LinkSettings, peer: str) -> str | None:
    offset_hz = median(heard.offsets_hz)
    if abs(offset_hz) > _far_hz(link):
        return _off_frequency(peer, offset_hz)
    if (
        symptoms.spectrum.tone
        and abs(symptoms.spectrum.tone.centre_hz - offset_hz) < link.symbol_rate_hz
    ):
        return _tone(symptoms.spectrum.tone)
    # Interference spoils some bursts, and distortion all of them.
    best_db, true_db = float(np.percentile(list(heard.snrs_db), 80)), symptoms.snr_over_silence_db
    if true_db is not None and best_db < min(true_db - 6, 2 * _ENOUGH_SNR_DB):
        return _DISTORTION.format(snr_db=true_db)
    if symptoms.has_interference() or (true_db is None and symptoms.spectrum.signals):
        return "a foreign signal comes and goes on the channel. Use another --freq"
    failed_db = median(heard.failed_snrs_db or heard.snrs_db)
    return _too_weak(failed_db) if failed_db < _ENOUGH_SNR_DB else None


def needs_diagnosis(heard: Reception) -> bool:
    is_failing = heard.failed >= max(2, _FAILED_SHARE * (heard.good + heard.failed))
    return not heard.good or is_failing or heard.alternations >= 2


def likely_cause(
    heard: Reception, symptoms: Symptoms, link: LinkSettings, overflows: int, peer: str
) -> str | None:
    """`peer` is who should have been heard."""
    if heard.alternations >= 2:
        return "two Alices are sending under one key. Give each her own, and Bob a key ring"
    reason = max(heard.reasons, key=heard.reasons.__getitem__, default="")
    if reason.startswith("sent "):
        return f"the bursts were {reason}. Give both ends the same key and settings"
    if reason in (reasons.DOWNGRADE, reasons.TOO_NOISY, *reasons.SPENT.values()):
        return reason
    if overflows and (heard.good or overflows > 2):
        return DROPPED_SAMPLES
    if symptoms.is_silent:
        return SILENCE
    if symptoms.is_clipped:
        return CLIPPING
    with np.errstate(all="ignore"):
        # This comes first, since the edge of a signal that is out of reach can pass for a preamble.
        has_header = heard.good or symptoms.has_header
        if not has_header and (cause := _with_hidden_header(symptoms, link, peer)):
            return cause
        if heard.snrs_db and (heard.good or symptoms.bursts):
            return _with_bursts(heard, symptoms, link, peer) or reason or None
        if symptoms.has_header:
            return "the bursts were sent under another key or settings. Give both ends the same"
        return _with_no_burst(symptoms, link, peer)
