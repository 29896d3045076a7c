"""The whole link in one process, through GNU Radio's channel model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, channels

from ..arrays import Frames
from ..blocks.link.alice import sca_alice, tbcr_alice
from ..blocks.link.bob import sca_bob, tbcr_bob
from ..keys.key_file import KeySource
from ..keys.state import IN_MEMORY
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, noise_rms
from ..verdicts.verdict import Verdict
from .running import new_flowgraph


@dataclass(frozen=True)
class Air:
    """What lies between two radios at the default rates."""

    snr_db: float
    cfo_hz: float = 0.0
    clock_ppm: float = 0.0
    seed: int = 1

    def model(self) -> Any:
        noise = noise_rms(self.snr_db, DEFAULT_RATE_HZ / DEFAULT_SYMBOL_RATE_HZ)
        offset, clock = self.cfo_hz / DEFAULT_RATE_HZ, 1 + self.clock_ppm * 1e-6
        return channels.channel_model(noise, offset, clock, [1], self.seed)


def _run(bob: sca_bob | tbcr_bob | None, *chain: Any) -> list[Verdict]:
    verdicts = list[Verdict]()
    if bob:
        bob.subscribe(verdicts.append)
    new_flowgraph(*chain).run()
    return verdicts


def sca_samples(key: KeySource, payloads: Sequence[bytes], **options: Any) -> Frames:
    """What Alice puts on the air for a few payloads."""
    alice, sink = sca_alice(key, state=IN_MEMORY, **options), blocks.vector_sink_c()
    for payload in payloads:
        alice.send(payload)
    alice.finish()
    _run(None, alice, sink)
    return np.array(sink.data(), np.complex64)


def sca_verdicts(key: KeySource, samples: Frames, path: Air, **options: Any) -> list[Verdict]:
    bob = sca_bob(key, state=IN_MEMORY, **options)
    return _run(bob, blocks.vector_source_c(samples), path.model(), bob)


def tbcr_verdicts(key: KeySource, payloads: Sequence[bytes], out: Air, back: Air) -> list[Verdict]:
    """One challenge for each of a few payloads."""
    alice, bob = (
        tbcr_alice(key),
        tbcr_bob(key, challenges=len(payloads), time_limit_s=5, state=IN_MEMORY),
    )
    for payload in payloads:
        alice.send(payload)
    return _run(bob, bob, out.model(), alice, back.model(), bob)
