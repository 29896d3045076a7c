"""The base of the five blocks that hold a key."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from ...arrays import Nonces
from ...checks import check_flag
from ...core.nonces import NONCE_BYTES, numbered
from ...core.scheme import Scheme
from ...core.schemes import make_scheme
from ...errors import ParameterError
from ...keys.key_file import KeySource, load_key
from ...keys.nonce_watch import NonceWatch, is_lasting, warn_of_numbering
from ...keys.ring import KeyRing, RingSource, load_keys
from ...keys.ring_scheme import RingScheme
from ...link.frame.settings import LinkSettings
from ...params import Settings
from .base import Buffers, Port, SyncBlock

NONCE: Port = np.dtype((np.uint8, (NONCE_BYTES,)))

S = TypeVar("S", bound=Scheme)


def keyed_scheme(name: str, key: KeySource, settings: Settings) -> Any:
    return make_scheme(name, load_key(key), settings)


def bobs_scheme(name: str, key: RingSource, settings: Settings) -> Any:
    """The same for the blocks that may be given a key ring."""
    keys = load_keys(key)
    if isinstance(keys, KeyRing):
        return RingScheme(name, keys, settings)
    return make_scheme(name, keys, settings)


class KeyedBlock(SyncBlock, Generic[S]):
    """A frame's nonce is its item number, or comes from a last input if `nonce_port` is set.

    Setters swap the whole scheme, so that `work` never sees half of a change.
    """

    #: Bob's blocks see a nonce twice whenever a frame is replayed. Alice's never should.
    adds_tags = False

    def __init__(
        self,
        key: RingSource,
        scheme: S,
        inputs: Sequence[Port],
        outputs: Sequence[Port],
        nonce_port: bool,
        optional_outputs: int = 0,
    ) -> None:
        has_nonce_port = check_flag("nonce_port", nonce_port)
        if isinstance(scheme, RingScheme) and not has_nonce_port:
            raise ParameterError("nonce_port", "must be True with a key ring: it names each key")
        ports = [*inputs, NONCE] if has_nonce_port else inputs
        super().__init__(ports, outputs, optional_outputs=optional_outputs)
        self._scheme = scheme
        self._has_nonce_port = has_nonce_port
        self._watch: NonceWatch | None = None
        if is_lasting(key, scheme.key):
            if not has_nonce_port:
                warn_of_numbering(scheme.key, "Use the link's blocks, or nonce_port=True")
            elif self.adds_tags:
                self._watch = NonceWatch()

    def _nonces(self, inputs: Buffers) -> Nonces:
        if self._watch:
            self._watch.add(inputs[-1])
        if self._has_nonce_port:
            return inputs[-1]
        return numbered(self.nitems_read(0), len(inputs[0]))

    def _may_diagnose(self) -> bool:
        """A ring has no one key to try cures with, and a whole Bob's gate speaks for his parts."""
        scheme: object = self._scheme
        return isinstance(scheme, Scheme) and not isinstance(scheme.settings, LinkSettings)

    def _change(self, **settings: Any) -> None:
        scheme = self._scheme
        self._scheme = bobs_scheme(scheme.name, scheme.key, replace(scheme.settings, **settings))


class TagPowerBlock(KeyedBlock[S]):
    def set_tag_power(self, tag_power: float) -> None:
        self._change(tag_power=tag_power)
