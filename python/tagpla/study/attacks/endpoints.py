"""Alice, Bob and the air, stepped by hand where flowgraphs would follow the clock."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Frames
from ...core.channel import complex_noise
from ...core.detection import Detector
from ...core.keys import Key
from ...core.sca import Sca
from ...core.scheme import Observation
from ...core.tbcr import Tbcr
from ...keys.state import IN_MEMORY
from ...link.frame.framing import Framing, Outgoing, burst_symbols
from ...link.frame.header import Flag, Kind
from ...link.frame.layout import PREAMBLE_SYMBOLS
from ...link.frame.pulse import GUARD_SYMBOLS, RECEIVER_SPS, Rates, Shaper
from ...link.frame.settings import LinkSettings
from ...link.protocol.deframer import Deframer
from ...link.protocol.freshness import OpenChallenge, replay_windows
from ...link.protocol.senders import Senders
from ...link.protocol.verifier import Verifier
from ...link.sync.burst import Burst
from ...link.sync.receiver import Receiver
from ...params import BURST_RMS, DEFAULT_SYMBOL_RATE_HZ, Conditions, noise_rms
from ...verdicts.replay import Claim
from ...verdicts.state_files import BobsFiles
from ...verdicts.verdict import Verdict

SAMPLE_RATE_HZ = RECEIVER_SPS * DEFAULT_SYMBOL_RATE_HZ
_RATES = Rates(SAMPLE_RATE_HZ)
_PREAMBLE = np.s_[RECEIVER_SPS * GUARD_SYMBOLS : RECEIVER_SPS * (GUARD_SYMBOLS + PREAMBLE_SYMBOLS)]
_PAYLOAD_BYTES = 16
_WHOLE = Flag.FIRST | Flag.LAST


def over_the_air(
    rng: np.random.Generator, bursts: Sequence[Frames | None], snr_db: float
) -> list[Burst | None]:
    """Each burst as the real receiver reads it, with its preamble at `snr_db`; `None` if missed."""
    shaper, silence = Shaper(_RATES), np.zeros(0, np.complex64)
    waves = [silence if symbols is None else shaper.shape(symbols[None])[0] for symbols in bursts]
    # A loud section has made the shaper turn its burst down, but Eve has power to spare.
    waves = [w * np.float32(BURST_RMS / w[_PREAMBLE].std()) if len(w) else w for w in waves]
    samples = np.concatenate([*waves, silence])
    samples += complex_noise(rng, samples.shape, noise_rms(snr_db, RECEIVER_SPS) ** 2)
    ends = np.cumsum([len(wave) for wave in waves])
    heard: list[Burst | None] = [None] * len(bursts)
    for burst in Receiver(_RATES).feed(samples):
        heard[int(np.searchsorted(ends, burst.position))] = burst
    return heard


def _symbols(frame: Outgoing, section: Frames) -> Frames:
    symbols: Frames = burst_symbols(frame.bits[None], section)[0]
    return symbols


class Alice:
    def __init__(self, key: Key, link: LinkSettings, rng: np.random.Generator) -> None:
        self._framing, self._rng, self._sent = Framing(key, link), rng, 0
        self._deframer = Deframer(Senders(key, link), Kind.CHALLENGE)

    def _frame(self, kind: Kind, counter: int, heard_snr_db: int = 0) -> Outgoing:
        self._sent += 1
        payload = self._rng.bytes(_PAYLOAD_BYTES)
        header = self._framing.header(kind, counter, self._sent, payload, _WHOLE, heard_snr_db)
        return self._framing.encode(header, payload)

    def sca_frame(self) -> Frames:
        sca, frame = self._framing.scheme, self._frame(Kind.SCA, self._sent)
        assert isinstance(sca, Sca)
        nonce = frame.nonce[None]
        return _symbols(frame, sca.embed(sca.series(frame.message[None], nonce), nonce))

    def response(self, challenge: Burst | None) -> Frames | None:
        heard, tbcr = self._deframer.hear([challenge] if challenge else []), self._framing.scheme
        if not challenge or not challenge.header or not len(heard.frames):
            return None
        assert isinstance(tbcr, Tbcr)
        snr_db = round(heard.records[0]["mean_snr_db"])
        frame = self._frame(Kind.RESPONSE, challenge.header.counter, snr_db)
        return _symbols(frame, tbcr.respond(heard.frames, frame.nonce[None], 1.0))


class _Forgetful(OpenChallenge):
    def admit(self, claims: list[Claim]) -> list[str]:
        return ["new"] * len(claims)


class Bob:
    """Without `remembers`, he takes every frame to be fresh."""

    def __init__(self, key: Key, link: LinkSettings, remembers: bool = True) -> None:
        senders, is_sca = Senders(key, link), link.scheme == "sca"
        self._framing = Framing(key, link)
        self._deframer = Deframer(senders, Kind.SCA if is_sca else Kind.RESPONSE)
        self._open = OpenChallenge() if remembers else _Forgetful()
        files = BobsFiles([], IN_MEMORY, holds=True)
        freshness = replay_windows(files, link) if is_sca and remembers else self._open
        self._verifier = Verifier(senders, files, freshness)

    def challenge(self, nonce: int) -> Frames:
        framing = self._framing
        frame = framing.encode(framing.header(Kind.CHALLENGE, nonce, 0, b""), b"")
        return _symbols(frame, framing.subkeys.challenges([nonce], framing.link.length))

    def open(self, nonce: int) -> None:
        self._open.replace(nonce, self._framing.subkeys.key_id, math.inf)

    def verdict(self, burst: Burst | None) -> Verdict | None:
        heard, scheme = self._deframer.hear([burst] if burst else []), self._framing.scheme
        if not len(heard.frames):
            return None
        frames = (
            scheme.cancel(heard.frames, heard.nonces)[0]
            if isinstance(scheme, Sca)
            else heard.frames
        )
        seen = Observation(frames, heard.nonces, heard.challenges, heard.gains)
        return self._verifier.verify(*Detector(scheme, Conditions()).test(seen), heard.records)[0]
