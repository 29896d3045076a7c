"""TBCR's challenge and response."""

import os

import numpy as np

from ..checks import check_choice
from ..core.keyfile import KeySource
from ..core.modulation import random_frames
from ..core.tbcr import PowerMeter, Tbcr
from ..params import MODULATIONS, Conditions, Settings, check_length, check_seed
from .base import Buffers, SyncBlock, fill, frame_port
from .keyed import TagPowerBlock, keyed_scheme


class challenge_source(SyncBlock):
    """Random frames of unit power: from the operating system, or repeatable with a `seed`."""

    def __init__(
        self, *, length: int = 64, modulation: str = "bpsk", seed: int | None = None
    ) -> None:
        length, seed = check_length(length), check_seed(seed)
        check_choice("modulation", modulation, MODULATIONS)
        super().__init__([], [frame_port(length)])
        self._modulation = modulation
        self._random_bytes = os.urandom if seed is None else np.random.default_rng(seed).bytes

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        count, length = outputs[0].shape
        return fill(outputs, random_frames(self._random_bytes, count, length, self._modulation))


class challenge_responder(TagPowerBlock[Tbcr]):
    """Alice's side of TBCR: the challenge as she heard it in, the tagged response out.

    `hardened` measures her average received power. `paper` takes it from `alice_snr_db`, since
    Bob must know the gain at which she forwards.
    """

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        alice_snr_db: float = 5.0,
        nonce_port: bool = False,
    ) -> None:
        tbcr = keyed_scheme("tbcr", key, Settings(profile, length, tag_power))
        frames = [frame_port(tbcr.frame_length)]
        super().__init__(tbcr, frames, frames, nonce_port)
        self._meter = PowerMeter() if profile == "hardened" else None
        self.set_alice_snr_db(alice_snr_db)

    def set_alice_snr_db(self, alice_snr_db: float) -> None:
        self._assumed_power = Conditions(alice_snr_db=alice_snr_db).heard_power

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        power = self._meter.measure(inputs[0]) if self._meter else self._assumed_power
        return fill(outputs, self._scheme.respond(inputs[0], self._nonces(inputs), power))
