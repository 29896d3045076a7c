"""The blocks that give each frame a new nonce, and accept each nonce once."""

import os

import numpy as np

from ...arrays import as_list
from ...checks import check_choice
from ...core.keys import fingerprint
from ...core.nonces import COUNTER_BYTES, counters_of, make_nonces, numbered
from ...keys.key_file import KeySource, load_key
from ...keys.state import StateSource
from ...params import Settings
from ...verdicts.counters import Counters
from ...verdicts.replay import Claim, ReplayWindows
from ...verdicts.state_files import BobsFiles
from ..common.base import Buffers, SyncBlock, fill
from ..common.keyed import NONCE
from ..common.keywords import keywords

_VERSION = 1
# The filter may not share the detector's settings, so it allows for a far looser test than usual.
_MIN_FALSE_ACCEPT = 0.01


class nonce_source(SyncBlock):
    """Nonces whose counters do not repeat under a key, even after a restart or a crash.

    Args:
        key: The path of the key file.
        state: The file that keeps the next rising counter, or ":memory:" in a simulation.
        counters: "rising" for SCA, whose replay filter needs that. "random" for TBCR, where Eve
            could otherwise collect Alice's responses before Bob asks; these are 64 bits from the
            operating system, and need no state.
        settings: A `tagpla.settings`, which then gives the key.
    """

    @keywords(Settings, "")
    def __init__(
        self,
        key: KeySource,
        *,
        settings: Settings,
        state: StateSource = None,
        counters: str = "rising",
    ) -> None:
        name = fingerprint(load_key(key))
        is_rising = check_choice("counters", counters, ("rising", "random")) == "rising"
        rising = Counters(name, state) if is_rising else None
        super().__init__([], [NONCE])
        self._rising = rising

    def on_start(self) -> None:
        if self._rising:
            self._rising.file.open()

    def on_stop(self) -> None:
        if self._rising:
            self._rising.file.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        if self._rising is None:
            drawn = np.frombuffer(os.urandom(COUNTER_BYTES * len(outputs[0])), np.uint64)
            return fill(outputs, make_nonces(drawn))
        taken = self._rising.take(len(outputs[0]))
        return fill(outputs, numbered(taken.start, len(taken)))


class replay_filter(SyncBlock):
    """Inputs: the detector's decision, and the nonce. It gives 1 only the first time for each."""

    @keywords(Settings, "")
    def __init__(self, key: KeySource, *, settings: Settings, state: StateSource = None) -> None:
        self._fingerprint = fingerprint(load_key(key))
        self._files = BobsFiles([self._fingerprint], state, holds=True)
        super().__init__([np.dtype(np.uint8), NONCE], [np.dtype(np.uint8)])
        self._windows = ReplayWindows(self._files, {_VERSION: "frames"})
        self._false_accept = max(settings.target, _MIN_FALSE_ACCEPT)

    def on_start(self) -> None:
        self._files.open()

    def on_stop(self) -> None:
        self._files.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        is_accepted = inputs[0] == 1
        counters = as_list(counters_of(inputs[1]))
        claims = [
            Claim(self._fingerprint, _VERSION, counter, has_passed, self._false_accept)
            for counter, has_passed in zip(counters, as_list(is_accepted), strict=True)
        ]
        is_fresh = [outcome != "spent" for outcome in self._windows.admit(claims)]
        return fill(outputs, is_accepted & is_fresh)
