"""Turns demodulated bursts into frames, nonces and records for the frame blocks."""

import logging
import math
from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from ..arrays import Frames, Gains, Nonces, Values
from ..core.nonces import NONCE_BYTES, counters_of
from ..core.tbcr import PowerMeter
from ..core.vectors import fit_gains, scale
from ..params import Conditions
from .framing import Framing, nonce_for
from .header import Header, Kind
from .layout import layout_for
from .pulse import Rates, resampling_for
from .receiver import Burst
from .records import HEARD, Progress, Record, Records
from .relay import NoiseFloor, forwarded_noise, relay_scores_db, section_noise
from .senders import Sender, Senders

_log = logging.getLogger(__name__)

# A full-duplex radio hears its own bursts, and they are nobody's attempt to be accepted.
_OWN_KIND = {Kind.SCA: None, Kind.CHALLENGE: Kind.RESPONSE, Kind.RESPONSE: Kind.CHALLENGE}
_AVERAGED_BURSTS = 256


@dataclass(frozen=True)
class Heard:
    """One row a burst. Where there is nothing to test, the frame is zeros, which never pass."""

    frames: Frames
    records: Records
    nonces: Nonces
    #: For responses: what Bob sent, and the channel as the paper's detector expects it.
    challenges: Frames
    gains: Gains


class Listener:
    """Listens for bursts of one `kind`. Alice keeps only the challenges that she will answer."""

    def __init__(self, senders: Senders, kind: Kind, rates: Rates) -> None:
        self._senders, self._kind, self._rates = senders, kind, rates
        self._settings = senders.link.settings
        self.frame_length = layout_for(kind, self._settings.length, 0).section
        self._resampling = resampling_for(rates)
        self._recent_powers: deque[tuple[float, float]] = deque(maxlen=_AVERAGED_BURSTS)
        self._meter, self._floor = PowerMeter(), NoiseFloor()
        self._has_warned = False

    def wants(self, header: Header) -> bool:
        """Whether the rest of this burst is worth demodulating."""
        self._senders.ring.refresh()
        return header.kind == self._kind and isinstance(self._senders.recognize(header), Sender)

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
        rows_by_key: dict[Framing, list[int]] = defaultdict(list)
        floors = np.zeros(count)
        for row, burst in enumerate(bursts):
            self._describe(burst, heard.records[row])
            sender = burst.header and self._senders.recognize(burst.header)
            if isinstance(sender, Sender) and burst.body is not None:
                rows_by_key[sender.framing].append(row)
                heard.records[row]["mean_snr_db"] = self._mean_snr_db(burst)
                floors[row] = np.divide(self._floor.add(burst.floor), burst.amplitude**2)
        for framing, rows in rows_by_key.items():
            self._read(framing, rows, [bursts[row] for row in rows], heard)
            if self._kind != Kind.CHALLENGE:
                self._score(framing, rows, [bursts[row] for row in rows], floors[rows], heard)
        if self._kind == Kind.CHALLENGE and bursts:
            heard.frames[:] = self._at_received_level(heard.frames, bursts)
        return heard

    def _is_worth_answering(self, burst: Burst) -> bool:
        sender = burst.header and self._senders.recognize(burst.header)
        if isinstance(sender, str) and not self._has_warned:
            self._has_warned = True
            _log.warning("not answering a burst that was %s", sender)
        return isinstance(sender, Sender) and burst.body is not None

    def _describe(self, burst: Burst, record: Record) -> None:
        record["sample"] = max(round(self._resampling.source_sample(burst.position)), 0)
        record["sample_count"] = round(burst.symbols * self._rates.samples_per_symbol)
        record["cfo_hz"] = burst.cfo * self._rates.symbol_rate_hz
        record["snr_db"] = -10 * math.log10(burst.noise) if burst.noise > 0 else math.nan
        record["relay_db"] = math.nan
        if burst.header is not None:
            record["progress"], record["header"] = Progress.HEADER, list(burst.header.pack())
        elif burst.is_other_version:
            record["progress"] = Progress.OTHER_VERSION

    def _read(self, framing: Framing, rows: list[int], bursts: list[Burst], heard: Heard) -> None:
        headers = [burst.header for burst in bursts if burst.header is not None]
        bodies = [burst.body for burst in bursts if burst.body is not None]
        payloads = framing.decode(headers, bodies)
        for row, header, body, payload in zip(rows, headers, bodies, payloads, strict=True):
            heard.frames[row] = body[: self.frame_length]
            heard.nonces[row] = nonce_for(header, payload or b"")
            if payload is not None:
                record = heard.records[row]
                record["progress"] = Progress.PAYLOAD
                record["payload"][: len(payload)] = np.frombuffer(payload, np.uint8)
        if self._kind == Kind.RESPONSE:
            counters = counters_of(heard.nonces[rows]).tolist()
            heard.challenges[rows] = framing.secrets.challenges(counters, self._settings.length)
            # Real radios are not reciprocal, so the outward gain is fitted from the response.
            outward = fit_gains(heard.frames[rows], heard.challenges[rows])
            forwarding = self._settings.signal_amplitude(Conditions().heard_power)
            heard.gains[rows] = outward.conj() / forwarding

    def _score(
        self, framing: Framing, rows: list[int], bursts: list[Burst], floors: Values, heard: Heard
    ) -> None:
        expected = floors
        if self._kind == Kind.RESPONSE:
            at_alice = np.array([burst.header.heard_snr_db for burst in bursts if burst.header])
            expected = floors + forwarded_noise(self._settings.tag_power, at_alice)
        measured = section_noise(framing, heard.frames[rows], heard.nonces[rows])
        heard.records["relay_db"][rows] = relay_scores_db(measured, expected)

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
