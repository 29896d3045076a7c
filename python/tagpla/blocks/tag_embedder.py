"""The block that adds the tag to a frame."""

import logging

from ..core.scheme import Scheme
from ..core.tag_damage import damage
from ..keys.key_file import KeySource
from ..params import Settings
from .common.base import Buffers, fill, frame_port
from .common.keyed import TagPowerBlock, keyed_scheme
from .common.keywords import keywords

_log = logging.getLogger(__name__)


class tag_embedder(TagPowerBlock[Scheme]):
    """Adds the keyed tag to frames of unit power: 2L symbols for SCA, L for TBCR and SUP."""

    adds_tags = True

    @keywords(Settings, "profile length tag_power")
    def __init__(
        self, key: KeySource, *, settings: Settings, scheme: str = "sca", nonce_port: bool = False
    ) -> None:
        keyed = keyed_scheme(scheme, key, settings)
        frames = [frame_port(keyed.frame_length)]
        super().__init__(key, keyed, frames, frames, nonce_port)
        self._checked: Scheme | None = None

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        scheme = self._scheme
        if scheme is not self._checked:
            self._checked = scheme
            if warning := damage(inputs[0], scheme.name, scheme.settings):
                _log.warning("%s: %s", self.alias(), warning)
        return fill(outputs, scheme.embed(inputs[0], self._nonces(inputs)))
