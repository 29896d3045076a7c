"""One scheme under a whole key ring: each frame's nonce says which key is its."""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..arrays import Frames, Nonces, Values, as_list
from ..core.keys import Key
from ..core.nonces import key_ids_of
from ..core.scheme import Observation, mixed_scheme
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

    def _scheme_for(self, nonces: Nonces) -> tuple[Any, list[int]]:
        """The rows that name a key in service, and a scheme for those rows if there are any."""
        self.key.refresh()
        rows, schemes = [], []
        for row, key_id in enumerate(as_list(key_ids_of(nonces))):
            member = self.key.find(key_id)
            if member is not None and member.key is not None:
                rows.append(row)
                schemes.append(self._scheme_of(member.key))
        return mixed_scheme(schemes) if rows else None, rows

    def cancel(self, series: Frames, nonces: Nonces) -> tuple[Frames, Frames]:
        halves = np.full((2, len(series), self.settings.length), np.nan, np.complex64)
        scheme, rows = self._scheme_for(nonces)
        if rows:
            halves[:, rows] = scheme.cancel(series[rows], nonces[rows])
        return halves[0], halves[1]

    def statistic(self, seen: Observation, conditions: Conditions) -> Values:
        values = np.full(len(seen.frames), np.nan)
        scheme, rows = self._scheme_for(seen.nonces)
        if rows:
            part: dict[str, Any] = {
                name: v if v is None else v[rows] for name, v in vars(seen).items()
            }
            values[rows] = scheme.statistic(Observation(**part), conditions)
        return values
