"""The demonstration: who gets past the five blocks, and then data and a replay over the link."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Frames
from ..core.keys import Key
from ..core.modulation import random_frames
from ..core.schemes import SCHEMES, make_scheme
from ..core.vectors import energy
from ..errors import InputError
from ..keys.key_file import throwaway_key
from ..link.sync.loudest import without_glitches
from ..params import Settings
from ..recordings import Recording
from ..tally import silenced
from ..verdicts.verdict import Verdict
from . import stock_ofdm
from .fading import Scene, accepted_from_impostor, accepted_from_keyholder
from .loopback import Air, sca_samples, sca_verdicts, tbcr_verdicts

_LONGEST_FRAME = 2 * Settings().length
AIR = Air(snr_db=12, cfo_hz=31e3, clock_ppm=25)
WEAK_AIR = replace(AIR, snr_db=-6)
WEAK_LINK: dict[str, Any] = {"length": 2048, "min_snr_db": -9, "covers": "sender"}


class Row(NamedTuple):
    scheme: str
    settings: Settings
    sender: str
    accepted: int
    frames: int


def impostor_samples(recording: Recording, frames: int) -> Frames:
    """Enough of a recording for `frames` frames of either scheme, scaled to unit mean power."""
    wanted = frames * _LONGEST_FRAME
    chunks: list[Frames] = [np.zeros(0, np.complex64)]
    for chunk in recording.chunks():
        chunks.append(chunk)
        if sum(map(len, chunks)) >= wanted:
            break
    samples = np.concatenate(chunks)[:wanted]
    if len(samples) < _LONGEST_FRAME:
        raise InputError(
            f"the impostor's file has {len(samples)} samples, and one frame needs "
            f"{_LONGEST_FRAME}. Give a longer recording."
        )
    power = energy(without_glitches(samples)[None])[0] / len(samples)
    with np.errstate(all="ignore"):
        return (samples.astype(complex) / np.sqrt(power or 1)).astype(np.complex64)


def rows(
    scene: Scene, wrong_key: Key, rng: np.random.Generator, impostor: Frames | None
) -> Iterator[Row]:
    """Run one flowgraph for each scheme and sender."""
    for name in SCHEMES:
        length = make_scheme(name, wrong_key, scene.settings).frame_length
        for sender, key in ("alice", scene.key), ("wrong-key", wrong_key):
            with silenced():
                accepted = accepted_from_keyholder(name, scene, key)
            yield Row(name, scene.settings, sender, accepted, scene.frames)
        sent = {"random": random_frames(rng.bytes, scene.frames, length, "bpsk")}
        if impostor is not None:
            count = min(scene.frames, len(impostor) // length)
            sent["file"] = impostor[: count * length].reshape(count, -1)
        for sender, frames in sent.items():
            with silenced():
                accepted = accepted_from_impostor(name, replace(scene, frames=len(frames)), frames)
            yield Row(name, scene.settings, sender, accepted, len(frames))


def link_rows() -> Iterator[tuple[str, str, Verdict]]:
    """The scheme, who sent the burst, and Bob's verdict."""
    key = Key.generate()
    sent = sca_samples(key, [b"open valve 3", b"close valve 3"])
    replay, forgery = sent[: len(sent) // 2], sca_samples(Key.generate(), [b"open valve 9"])
    senders = ("Alice", "Alice", "replay", "wrong key")
    verdicts = sca_verdicts(key, np.concatenate([sent, replay, forgery]), AIR)
    for sender, verdict in zip(senders, verdicts, strict=True):
        yield "sca", sender, verdict
    back = replace(AIR, cfo_hz=-AIR.cfo_hz, clock_ppm=-AIR.clock_ppm, seed=2)
    for verdict in tbcr_verdicts(key, [b"tank at 71 %", b"tank at 64 %"], AIR, back):
        yield "tbcr", "Alice", verdict


def weak_verdicts() -> list[Verdict]:
    """On a long payload, far below the SNR at which it decodes."""
    key = Key.generate()
    sent = sca_samples(key, [bytes(1000)], **WEAK_LINK)
    return sca_verdicts(key, np.pad(sent, (0, 1000)), WEAK_AIR, **WEAK_LINK)


def overlay_rows() -> Iterator[tuple[str, bytes, Verdict]]:
    """Who sent the burst, what the stock receiver decoded, and the verdict."""
    # Under any other key, the tagger would leave a record of its times in the user's folders.
    key = throwaway_key("demo")
    orders = [
        text.ljust(stock_ofdm.PACKET_BYTES)
        for text in (b"open valve 3", b"close valve 3", b"open valve 9")
    ]
    alices, forgery = (
        stock_ofdm.sent_bursts(key, orders[:2]),
        stock_ofdm.sent_bursts(None, orders[2:]),
    )
    samples = stock_ofdm.on_air(np.vstack([alices[:1], forgery, alices[1:], alices[:1]]), 25)
    senders = "Alice", "forger", "Alice", "replay"
    return zip(senders, *stock_ofdm.receive(key, samples), strict=True)
