"""The blocks that give each frame a new nonce, and accept each nonce once."""

import numpy as np

from ...arrays import as_list
from ...core.keys import fingerprint
from ...core.nonces import counters_of, numbered
from ...keys.key_file import KeySource, load_key
from ...keys.state import StateSource
from ...link.protocol.freshness import BobsFiles, Claim, Counters, ReplayWindows
from ...params import Settings
from ..common.base import Buffers, SyncBlock, fill
from ..common.keyed import NONCE
from ..common.keywords import keywords

_VERSION = 1


class nonce_source(SyncBlock):
    """Nonces whose counters never repeat under `key`, even after a restart or a crash."""

    @keywords(Settings, "")
    def __init__(self, key: KeySource, *, settings: Settings, state: StateSource = None) -> None:
        counters = Counters(fingerprint(load_key(key)), state)
        super().__init__([], [NONCE])
        self._counters = counters

    def on_start(self) -> None:
        self._counters.file.open()

    def on_stop(self) -> None:
        self._counters.file.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        taken = self._counters.take(len(outputs[0]))
        return fill(outputs, numbered(taken.start, len(taken)))


class replay_filter(SyncBlock):
    """Inputs: the detector's decision, and the nonce. It gives 1 only the first time for each."""

    @keywords(Settings, "")
    def __init__(self, key: KeySource, *, settings: Settings, state: StateSource = None) -> None:
        self._fingerprint = fingerprint(load_key(key))
        self._files = BobsFiles([self._fingerprint], state, holds=True)
        super().__init__([np.dtype(np.uint8), NONCE], [np.dtype(np.uint8)])
        self._windows = ReplayWindows(self._files, {_VERSION: "frames"})

    def on_start(self) -> None:
        self._files.open()

    def on_stop(self) -> None:
        self._files.close()

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        is_accepted = inputs[0] == 1
        counters = as_list(counters_of(inputs[1][is_accepted]))
        outcomes = self._windows.admit([Claim(self._fingerprint, _VERSION, c) for c in counters])
        is_accepted[is_accepted] = [outcome != "spent" for outcome in outcomes]
        return fill(outputs, is_accepted)
