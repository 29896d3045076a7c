"""The block that adds the tag to a frame."""

from ..core.keyfile import KeySource
from ..core.scheme import Scheme
from ..params import Settings
from .base import Buffers, fill, frame_port
from .keyed import TagPowerBlock, keyed_scheme


class tag_embedder(TagPowerBlock[Scheme]):
    """Adds the keyed tag to frames of unit power: 2L symbols for SCA, L for TBCR and SUP."""

    def __init__(
        self,
        key: KeySource,
        *,
        scheme: str = "sca",
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        nonce_port: bool = False,
    ) -> None:
        keyed = keyed_scheme(scheme, key, Settings(profile, length, tag_power))
        frames = [frame_port(keyed.frame_length)]
        super().__init__(keyed, frames, frames, nonce_port)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return fill(outputs, self._scheme.embed(inputs[0], self._nonces(inputs)))
