"""Turns demodulated bursts into frames, nonces and records for the frame blocks."""

import logging
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..arrays import Frames, Gains, Nonces
from ..core.nonces import NONCE_BYTES, counters_of
from ..core.tbcr import PowerMeter
from ..core.vectors import fit_gains, scale
from ..params import Conditions
from .framing import Framing, nonce_for
from .header import Kind
from .pulse import Rates, resampling_for
from .receiver import Burst
from .records import HEARD, Progress, Record, Records

_log = logging.getLogger(__name__)

# A full-duplex radio hears its own bursts, and they are nobody's attempt to be accepted.
_OWN_KIND = {Kind.SCA: None, Kind.CHALLENGE: Kind.RESPONSE, Kind.RESPONSE: Kind.CHALLENGE}
_AVERAGED_BURSTS = 256


@dataclass(frozen=True)
class Heard:
    """One row a burst. Where there is nothing to test, the frame is zeros, which never pass."""

    frames: Frames
    nonces: Nonces
    records: Records


class Listener:
    """Listens for bursts of one `kind`. Alice keeps only the challenges that she will answer."""

    def __init__(self, framing: Framing, kind: Kind, rates: Rates) -> None:
        self._framing, self._kind, self._rates = framing, kind, rates
        self._resampling = resampling_for(rates)
        self._recent_powers: deque[tuple[float, float]] = deque(maxlen=_AVERAGED_BURSTS)
        self._meter = PowerMeter()
        self._has_warned = False

    def hear(self, bursts: list[Burst]) -> Heard:
        bursts = [b for b in bursts if not (b.header and b.header.kind == _OWN_KIND[self._kind])]
        if self._kind == Kind.CHALLENGE:
            bursts = [burst for burst in bursts if self._is_worth_answering(burst)]
        heard = Heard(
            np.zeros((len(bursts), self._framing.scheme.frame_length), np.complex64),
            np.zeros((len(bursts), NONCE_BYTES), np.uint8),
            np.zeros(len(bursts), HEARD),
        )
        for burst, record in zip(bursts, heard.records, strict=True):
            self._describe(burst, record)
        self._read({row: burst for row, burst in enumerate(bursts) if self._is_ours(burst)}, heard)
        if self._kind == Kind.CHALLENGE and bursts:
            heard.frames[:] = self._at_received_level(heard.frames, bursts)
        return heard

    def references(self, heard: Heard) -> tuple[Frames, Gains]:
        """For responses: the challenges, and the channel as the paper's detector expects it.

        Real radios are not reciprocal, so the outward gain is fitted from the response.
        """
        settings = self._framing.link.settings
        counters = counters_of(heard.nonces).tolist()
        challenges = self._framing.secrets.challenges(counters, settings.length)
        forwarding = settings.signal_amplitude(Conditions().heard_power)
        return challenges, fit_gains(heard.frames, challenges).conj() / forwarding

    def _is_ours(self, burst: Burst) -> bool:
        return burst.header is not None and self._framing.objection(burst.header) is None

    def _is_worth_answering(self, burst: Burst) -> bool:
        objection = burst.header and self._framing.objection(burst.header)
        if objection and not self._has_warned:
            self._has_warned = True
            _log.warning("not answering a burst that was %s", objection)
        return self._is_ours(burst)

    def _describe(self, burst: Burst, record: Record) -> None:
        record["sample"] = max(round(self._resampling.source_sample(burst.position)), 0)
        record["sample_count"] = round(burst.symbols * self._rates.samples_per_symbol)
        record["cfo_hz"] = burst.cfo * self._rates.symbol_rate_hz
        record["snr_db"] = -10 * math.log10(burst.noise) if burst.noise > 0 else math.nan
        if burst.header is not None:
            record["progress"], record["header"] = Progress.HEADER, list(burst.header.pack())
        elif burst.is_other_version:
            record["progress"] = Progress.OTHER_VERSION

    def _read(self, ours: dict[int, Burst], heard: Heard) -> None:
        headers = [burst.header for burst in ours.values() if burst.header is not None]
        bodies = [burst.body for burst in ours.values() if burst.body is not None]
        payloads = self._framing.decode(headers, bodies)
        for row, header, body, payload in zip(ours, headers, bodies, payloads, strict=True):
            record = heard.records[row]
            record["mean_snr_db"] = self._mean_snr_db(ours[row])
            heard.frames[row] = body[: heard.frames.shape[1]]
            heard.nonces[row] = nonce_for(header, payload or b"")
            if payload is not None:
                record["progress"] = Progress.PAYLOAD
                record["payload"][: len(payload)] = np.frombuffer(payload, np.uint8)

    def _mean_snr_db(self, burst: Burst) -> float:
        """The paper's SNR: mean channel power over noise, with the fades averaged out."""
        power = burst.amplitude**2
        if 0 < power * burst.noise < math.inf:
            self._recent_powers.append((power, power * burst.noise))
        if not self._recent_powers:
            return 0.0
        signal, noise = map(sum, zip(*self._recent_powers, strict=True))
        return min(max(10 * math.log10(signal / noise), -60), 100)

    def _at_received_level(self, frames: Frames, bursts: list[Burst]) -> Frames:
        """Equalising made every challenge as loud as the next, and a faded one's noise with it."""
        received = scale(frames, np.array([burst.amplitude for burst in bursts]))
        return scale(received, 1 / np.sqrt(self._meter.measure(received)))
