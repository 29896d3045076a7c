"""One scheme under a whole key ring: each frame's nonce says which key is its."""

from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Frames, Nonces, Values, as_list
from ..core.keys import Key
from ..core.nonces import key_ids_of
from ..core.scheme import Observation
from ..core.schemes import make_scheme
from ..params import Conditions, Settings
from .ring import KEYS_KEPT_READY, KeyRing


class RingScheme:
    """Stands in for a `Scheme` at Bob. A frame under no key in service gives NaN."""

    def __init__(self, name: str, ring: KeyRing, settings: Settings) -> None:
        self.name, self.key, self.settings = name, ring, settings
        any_scheme = make_scheme(name, Key.generate(), settings)
        self.frame_length, self.side_inputs = any_scheme.frame_length, any_scheme.side_inputs
        self.untagged_law = any_scheme.untagged_law
        self._scheme_of = lru_cache(KEYS_KEPT_READY)(partial(make_scheme, name, settings=settings))

    def _by_key(self, nonces: Nonces) -> Iterator[tuple[Any, NDArray[np.intp]]]:
        self.key.refresh()
        key_ids = key_ids_of(nonces)
        for key_id in set(as_list(key_ids)):
            member = self.key.find(key_id)
            if member is None or member.key is None:
                continue
            yield self._scheme_of(member.key), np.flatnonzero(key_ids == key_id)

    def cancel(self, series: Frames, nonces: Nonces) -> tuple[Frames, Frames]:
        halves = np.full((2, len(series), self.settings.length), np.nan, np.complex64)
        for scheme, rows in self._by_key(nonces):
            halves[:, rows] = scheme.cancel(series[rows], nonces[rows])
        return halves[0], halves[1]

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        values = np.full(len(seen.frames), np.nan)
        for scheme, rows in self._by_key(seen.nonces):
            part: dict[str, Any] = {
                name: v if v is None else v[rows] for name, v in vars(seen).items()
            }
            values[rows] = scheme.statistic(Observation(**part), conditions)
        return values
