"""The overlay's verifier on the hosts whose tag is on the phase, with the channel kept busy."""

import binascii
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from ..arrays import Frames, Values
from ..core.channel import complex_noise
from ..keys.key_file import published_key
from ..overlay.settings import OverlaySettings
from ..overlay.tagging.tagger import Tagger
from ..overlay.tagging.tagging_stream import TaggingStream
from .overlay_senders import TIME_S, against_real_time
from .timing import Bench, Contest

_SECONDS = 20
_FLAG = "01111110"
AUDIO_HZ = 48_000
_LORA_HZ = 1_000_000
_LORA_BANDWIDTH_HZ = 125_000


def _hdlc_levels(frame: bytes, preamble: str) -> Values:
    """±1 for each symbol, in NRZI."""
    mirrored = np.packbits(np.unpackbits(np.frombuffer(frame, np.uint8), bitorder="little"))
    check = binascii.crc_hqx(mirrored.tobytes(), 0xFFFF) ^ 0xFFFF
    bits = "".join(f"{byte:08b}" for byte in mirrored) + f"{check:016b}"
    text = preamble + _FLAG + bits.replace("11111", "111110") + _FLAG + "01"
    levels: Values = np.cumprod([-1 if bit == "0" else 1 for bit in text])
    return levels


def _contest(
    bench: Bench,
    modem: dict[str, Any],
    burst: Callable[[np.random.Generator], Frames],
    noise_power: float,
) -> Contest:
    """For bursts one after another, each with its own gap, under the settings `modem`."""
    rng, key, bursts = np.random.default_rng(1), published_key(0), list[Frames]()
    while sum(map(len, bursts)) < bench.scaled(_SECONDS) * modem["sample_rate_hz"]:
        bursts.append(burst(rng))
    tagger = Tagger(key, OverlaySettings.of(time_s=TIME_S, **modem))
    stream = TaggingStream(tagger)
    stream.feed(np.concatenate(bursts).astype(np.complex64))
    stream.flush()
    while stream.bursts:
        stream.tag_next(None)
    tagger.close()
    sent = stream.take(stream.held)
    heard = sent + complex_noise(rng, sent.shape, noise_power)
    samples = heard.real if tagger.host.is_audio else heard
    return against_real_time(bench, samples, key, modem, len(bursts))


def aprs_audio(rng: np.random.Generator) -> Values:
    """A frame of 60 bytes from `rng` in Bell 202 tones at `AUDIO_HZ`, with silence around it."""
    tones_hz = np.repeat(1700 + 500 * _hdlc_levels(rng.bytes(60), 24 * _FLAG), 40)
    return np.pad(np.sin(2 * np.pi * tones_hz.cumsum() / AUDIO_HZ), AUDIO_HZ // 20)


def aprs(bench: Bench) -> Contest:
    """Frames a tenth of a second apart, with a CRC that Bob checks himself."""
    modem = {"host": "afsk", "sample_rate_hz": AUDIO_HZ, "framing": "hdlc"}
    return _contest(bench, modem, aprs_audio, noise_power=0.2)


def ais(bench: Bench) -> Contest:
    """A message in every other slot of one channel, with a CRC that Bob checks himself."""

    def burst(rng: np.random.Generator) -> Frames:
        levels = np.repeat(_hdlc_levels(rng.bytes(21), 16 * "01"), 5).astype(float)
        phases = np.pi / 10 * ndimage.gaussian_filter1d(levels, 1.66).cumsum()
        return np.pad(np.exp(1j * phases), (640, 1920 - len(phases)))

    modem = {"host": "fsk", "sample_rate_hz": AUDIO_HZ, "symbol_rate_hz": 9600}
    return _contest(bench, modem | {"tag_on": "phase", "framing": "hdlc"}, burst, noise_power=0.05)


def lora(bench: Bench, factor: int) -> Contest:
    """Packets of 40 chirps and a preamble, four chirps apart, at the spreading `factor`."""
    size, oversampling = 1 << factor, _LORA_HZ // _LORA_BANDWIDTH_HZ

    def sweep(symbol: int) -> Values:
        chips = (np.arange(size * oversampling) + 0.5) / oversampling
        return (chips + symbol) % size / size - 0.5

    def burst(rng: np.random.Generator) -> Frames:
        downchirps = -np.resize(sweep(0), size * oversampling * 9 // 4)
        data = map(sweep, rng.integers(0, size, 40))
        cycles = np.concatenate([*map(sweep, [0] * 8 + [8, 16]), downchirps, *data]) / oversampling
        return np.pad(np.exp(2j * np.pi * cycles.cumsum()), 2 * size * oversampling)

    modem = {"host": "lora", "sample_rate_hz": _LORA_HZ, "covers": "sender"}
    modem |= {"spreading_factor": factor, "bandwidth_hz": _LORA_BANDWIDTH_HZ}
    # Each chirp has an Es/N0 of 18 dB.
    return _contest(bench, modem, burst, noise_power=size * oversampling / 64)
