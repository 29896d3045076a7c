"""Turns demodulated bursts into frames, nonces and records for the frame blocks."""

import logging
from dataclasses import dataclass

import numpy as np

from ...arrays import Frames, Gains, Nonces, Values
from ...core.averages import MeanPower
from ...core.nonces import NONCE_BYTES
from ...core.scheme import mixed_scheme
from ...core.tbcr import PowerMeter
from ...core.vectors import fit_gains, scale
from ...params import Conditions
from ..frame.coding import Code
from ..frame.framing import Framing, as_rows, decode_frames, nonces_for
from ..frame.header import Kind
from ..frame.layout import layout_for
from ..frame.pulse import RECEIVER_SPS
from ..frame.settings import LinkSettings
from ..sync.burst import Burst
from .frame_info import HEARD, Progress, Records
from .relay_score import NoiseFloor, forwarded_noise, relay_scores_db, section_noise
from .senders import Sender, Senders

_log = logging.getLogger(__name__)

# A full-duplex radio hears its own bursts, and they are nobody's attempt to be accepted.
_OWN_KIND = {Kind.SCA: None, Kind.CHALLENGE: Kind.RESPONSE, Kind.RESPONSE: Kind.CHALLENGE}


@dataclass(frozen=True)
class Heard:
    """One row a burst. Where there is nothing to test, the frame is zeros, which never pass."""

    frames: Frames
    records: Records
    nonces: Nonces
    #: For responses: what Bob sent, and the channel as the paper's detector expects it.
    challenges: Frames
    gains: Gains


def _progress(burst: Burst) -> int:
    if burst.header is not None:
        return Progress.HEADER
    return Progress.OTHER_VERSION if burst.is_other_version else Progress.PREAMBLE


class Deframer:
    """Listens for bursts of one `kind`. Alice keeps only the challenges that she will answer."""

    def __init__(self, senders: Senders, kind: Kind) -> None:
        self._senders, self._kind, self._rates = senders, kind, senders.link.rates
        self.frame_length = layout_for(kind, self._settings.length, 0).section
        self._signal, self._noise = MeanPower(), MeanPower()
        self._meter, self._floor = PowerMeter(), NoiseFloor()
        self._code, self._has_warned = Code(), False

    @property
    def _settings(self) -> LinkSettings:
        return self._senders.link

    @np.errstate(all="ignore")
    def hear(self, bursts: list[Burst]) -> Heard:
        bursts = [b for b in bursts if not (b.header and b.header.kind == _OWN_KIND[self._kind])]
        if self._kind == Kind.CHALLENGE:
            bursts = [burst for burst in bursts if self._is_worth_answering(burst)]
        count = len(bursts)
        heard = Heard(
            np.zeros((count, self.frame_length), np.complex64),
            np.zeros(count, HEARD),
            np.zeros((count, NONCE_BYTES), np.uint8),
            np.zeros((count, self._settings.length), np.complex64),
            np.zeros(count, np.complex64),
        )
        self._describe(bursts, heard.records)
        ours, framings = [], []
        for row, burst in enumerate(bursts):
            sender = burst.header and self._senders.recognize(burst.header)
            if isinstance(sender, Sender) and burst.body is not None:
                ours.append(row)
                framings.append(sender.framing)
        if ours:
            self._read(framings, ours, [bursts[row] for row in ours], heard)
        if self._kind == Kind.CHALLENGE and bursts:
            heard.frames[:] = self._at_received_level(heard.frames, bursts)
        return heard

    def _is_worth_answering(self, burst: Burst) -> bool:
        sender = burst.header and self._senders.recognize(burst.header)
        if isinstance(sender, str) and not self._has_warned:
            self._has_warned = True
            _log.warning("not answering a burst that was %s", sender)
        return isinstance(sender, Sender) and burst.body is not None

    def _describe(self, bursts: list[Burst], records: Records) -> None:
        measured = np.array([(b.position, b.symbols, b.cfo, b.noise) for b in bursts]).reshape(
            -1, 4
        )
        positions, symbols, cfo, noise = measured.T
        sps = float(self._rates.samples_per_symbol)
        records["sample"] = np.maximum(np.rint(positions * sps / RECEIVER_SPS), 0)
        records["sample_count"] = np.rint(symbols * sps)
        records["cfo_hz"] = cfo * self._rates.symbol_rate_hz
        records["snr_db"], records["relay_db"] = -10 * np.log10(noise), np.nan
        records["progress"] = [_progress(burst) for burst in bursts]
        if packed := {row: b.header.pack() for row, b in enumerate(bursts) if b.header}:
            records["header"][list(packed)] = as_rows(list(packed.values()))

    def _read(
        self, framings: list[Framing], rows: list[int], bursts: list[Burst], heard: Heard
    ) -> None:
        scheme = mixed_scheme([framing.scheme for framing in framings])
        headers = [burst.header for burst in bursts if burst.header is not None]
        symbols = [burst.body for burst in bursts if burst.body is not None]
        bodies = decode_frames(self._code, scheme, headers, symbols)
        heard.frames[rows] = [each[: self.frame_length] for each in symbols]
        heard.nonces[rows] = nonces_for(headers, [body or b"" for body in bodies])
        progress, spaces = heard.records["progress"], heard.records["body"]
        for row, body in zip(rows, bodies, strict=True):
            if body is not None:
                progress[row], spaces[row].data[: len(body)] = Progress.PAYLOAD.value, body
        heard.records["mean_snr_db"][rows], expected = self._levels(bursts)
        if self._kind == Kind.CHALLENGE:
            return
        if self._kind == Kind.RESPONSE:
            for row, framing, header in zip(rows, framings, headers, strict=True):
                length = self._settings.length
                heard.challenges[row] = framing.subkeys.challenges([header.counter], length)[0]
            # Real radios are not reciprocal, so the outward gain is fitted from the response.
            outward = fit_gains(heard.frames[rows], heard.challenges[rows])
            forwarding = self._settings.signal_amplitude(Conditions().heard_power)
            heard.gains[rows] = outward.conj() / forwarding
            at_alice = np.array([header.heard_snr_db for header in headers])
            expected = expected + forwarded_noise(self._settings.tag_power, at_alice)
        sections, nonces = heard.frames[rows], heard.nonces[rows]
        measured = section_noise(scheme, sections, nonces, heard.challenges[rows])
        heard.records["relay_db"][rows] = relay_scores_db(measured, expected)

    def _levels(self, bursts: list[Burst]) -> tuple[Values, Values]:
        """As of each burst: the paper's SNR, with the fades averaged out; and the noise floor."""
        powers = np.array([burst.amplitude for burst in bursts]) ** 2
        noises = powers * [burst.noise for burst in bursts]
        is_good = np.isfinite(noises) & (noises > 0) & [not b.had_glitch for b in bursts]
        means = self._signal.add(powers, is_good) / self._noise.add(noises, is_good)
        ratios = np.where(is_good, means, powers / noises)
        floors = [self._floor.add(burst.floor) for burst in bursts]
        return np.clip(np.nan_to_num(10 * np.log10(ratios)), -60, 100), floors / powers

    def _at_received_level(self, frames: Frames, bursts: list[Burst]) -> Frames:
        """Equalising made every challenge as loud as the next, and a faded one's noise with it."""
        received = scale(frames, np.array([burst.amplitude for burst in bursts]))
        return scale(received, 1 / np.sqrt(self._meter.measure(received)))
