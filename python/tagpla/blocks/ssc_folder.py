"""Series signal cancellation (SSC): the first of Bob's blocks under SCA."""

from ..core.sca import Sca
from ..keys.ring import RingSource
from ..params import Settings
from .common.base import Buffers, fill, frame_port
from .common.keyed import TagPowerBlock, bobs_scheme
from .common.keywords import keywords
from .common.length_tags import LengthTags


class ssc_folder(TagPowerBlock[Sca]):
    """Folds an equalised series of 2L symbols. Output 0 is the tag estimate, 1 the message."""

    @keywords(Settings, "profile length tag_power")
    def __init__(self, key: RingSource, *, settings: Settings, nonce_port: bool = False) -> None:
        sca = bobs_scheme("sca", key, settings)
        half, series = frame_port(sca.settings.length), frame_port(sca.frame_length)
        super().__init__(key, sca, [series], [half, half], nonce_port, optional_outputs=1)
        self._tags = LengthTags(self, sca.frame_length, sca.settings.length)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._tags.copy(self, inputs, outputs)
        return fill(outputs, *self._scheme.cancel(inputs[0], self._nonces(inputs)))
