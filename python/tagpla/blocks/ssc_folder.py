"""Series signal cancellation (SSC): the first of Bob's blocks under SCA."""

from ..core.mistakes import mistake_in_series
from ..core.sca import Sca
from ..keys.ring import RingSource
from ..params import Settings
from .common.base import Buffers, fill, frame_port
from .common.examiner import Examiner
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
        self._examiner = Examiner("SSC Folder") if self._may_diagnose() else None

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._tags.copy(self, inputs, outputs)
        nonces = self._nonces(inputs)
        count = fill(outputs, *self._scheme.cancel(inputs[0], nonces))
        if self._examiner:
            self._examine(self._examiner.add([inputs[0], nonces]))
        return count

    def on_stop(self) -> None:
        if self._examiner:
            self._examine(self._examiner.take_run())

    def _examine(self, run: Buffers | None) -> None:
        if run and self._examiner:
            self._examiner.report(mistake_in_series(self._scheme, *run))
