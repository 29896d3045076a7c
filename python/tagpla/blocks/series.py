"""SCA's pair of blocks: series signal generation and cancellation."""

from ..core.keyfile import KeySource
from ..core.ring import RingSource
from ..core.sca import Sca
from ..params import Settings
from .base import Buffers, fill, frame_port
from .keyed import KeyedBlock, TagPowerBlock, bobs_scheme, keyed_scheme


class ssg_interleaver(KeyedBlock[Sca]):
    """Turns a message of L symbols into the interleaved series of it and its negative."""

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        nonce_port: bool = False,
    ) -> None:
        sca = keyed_scheme("sca", key, Settings(profile, length))
        message, series = frame_port(sca.settings.length), frame_port(sca.frame_length)
        super().__init__(sca, [message], [series], nonce_port)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return fill(outputs, self._scheme.series(inputs[0], self._nonces(inputs)))


class ssc_folder(TagPowerBlock[Sca]):
    """Folds an equalised series of 2L symbols. Output 0 is the tag estimate, 1 the message."""

    def __init__(
        self,
        key: RingSource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        nonce_port: bool = False,
    ) -> None:
        sca = bobs_scheme("sca", key, Settings(profile, length, tag_power))
        half, series = frame_port(sca.settings.length), frame_port(sca.frame_length)
        super().__init__(sca, [series], [half, half], nonce_port, optional_outputs=1)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return fill(outputs, *self._scheme.cancel(inputs[0], self._nonces(inputs)))
