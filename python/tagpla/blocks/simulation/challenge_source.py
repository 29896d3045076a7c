"""Random messages or challenges."""

import os

import numpy as np

from ...checks import check_choice
from ...core.modulation import random_frames
from ...params import MODULATIONS, check_length, check_seed
from ..common.base import Buffers, SyncBlock, fill, frame_port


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
