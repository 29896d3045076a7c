"""Series signal generation (SSG): the first of Alice's blocks under SCA."""

from ..core.sca import Sca
from ..keys.key_file import KeySource
from ..params import Settings
from .common.base import Buffers, fill, frame_port
from .common.keyed import KeyedBlock, keyed_scheme
from .common.keywords import keywords
from .common.length_tags import LengthTags


class ssg_interleaver(KeyedBlock[Sca]):
    """Turns a message of L symbols into the interleaved series of it and its negative."""

    @keywords(Settings, "profile length")
    def __init__(self, key: KeySource, *, settings: Settings, nonce_port: bool = False) -> None:
        sca = keyed_scheme("sca", key, settings)
        message, series = frame_port(sca.settings.length), frame_port(sca.frame_length)
        super().__init__(key, sca, [message], [series], nonce_port)
        self._tags = LengthTags(self, sca.settings.length, sca.frame_length)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._tags.copy(self, inputs, outputs)
        return fill(outputs, self._scheme.series(inputs[0], self._nonces(inputs)))
