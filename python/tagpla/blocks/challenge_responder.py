"""Alice's block under TBCR."""

from ..core.tbcr import PowerMeter, Tbcr
from ..keys.key_file import KeySource
from ..params import Conditions, Settings
from .common.base import Buffers, fill, frame_port
from .common.keyed import TagPowerBlock, keyed_scheme
from .common.keywords import keywords


class challenge_responder(TagPowerBlock[Tbcr]):
    """Alice's side of TBCR: the challenge as she heard it in, the tagged response out.

    `hardened` measures her average received power. `paper` takes it from `alice_snr_db`, since
    Bob must know the gain at which she forwards.
    """

    adds_tags = True

    @keywords(Settings, "profile length tag_power")
    def __init__(
        self,
        key: KeySource,
        *,
        settings: Settings,
        alice_snr_db: float = 5.0,
        nonce_port: bool = False,
    ) -> None:
        tbcr = keyed_scheme("tbcr", key, settings)
        frames = [frame_port(tbcr.frame_length)]
        super().__init__(key, tbcr, frames, frames, nonce_port)
        self._meter = PowerMeter() if settings.profile == "hardened" else None
        self.set_alice_snr_db(alice_snr_db)

    def set_alice_snr_db(self, alice_snr_db: float) -> None:
        self._assumed_power = Conditions(alice_snr_db=alice_snr_db).heard_power

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        power = self._meter.measure(inputs[0]) if self._meter else self._assumed_power
        return fill(outputs, self._scheme.respond(inputs[0], self._nonces(inputs), power))
