"""The block that decides."""

from dataclasses import replace

import numpy as np

from ..arrays import Flags, Nonces, Values
from ..checks import check_flag
from ..core.detection import Detector
from ..core.mistakes import mistake_in_frames
from ..core.nonces import counters_of
from ..core.scheme import Observation, Scheme
from ..keys.nonce_watch import CountingWatch, is_lasting
from ..keys.ring import RingSource
from ..params import Conditions, Settings
from ..verdicts.verdict import ACCEPTED, REJECTED
from .common.base import SAMPLE, Buffers, Port, fill, frame_port
from .common.examiner import Examiner
from .common.keyed import TagPowerBlock, bobs_scheme
from .common.keywords import keywords
from .common.messages import to_dictionary

_OUTPUTS: list[Port] = [np.dtype(np.uint8), np.dtype(np.float32)]


def _side_inputs(scheme: Scheme, gain_port: bool | None) -> tuple[str, ...]:
    if gain_port is None or scheme.name != "tbcr":
        return scheme.side_inputs
    return ("challenges", "gains") if check_flag("gain_port", gain_port) else ("challenges",)


class authenticator_detector(TagPowerBlock[Scheme]):
    """Tests frames of L symbols for the tag.

    Inputs: SCA's folded tag estimate; or TBCR's equalised response, the challenge and, with a
    gain port, the channel estimate; or SUP's equalised frame and the decoded message, encoded and
    modulated again. Outputs: the decision (1 accepts) and the statistic. The `verdicts` port
    gives a dictionary for each frame. Only `paper` uses the two SNRs. When most frames are
    rejected, a warning names the likely mistake.

    `gain_port` says whether TBCR has that third input. By default only `paper` has it. With `True`
    or `False` one wiring suits both profiles: `hardened` ignores the input, and without it `paper`
    fits the channel from each response.
    """

    @keywords(Settings, "profile length tag_power false_accept")
    def __init__(
        self,
        key: RingSource,
        *,
        settings: Settings,
        scheme: str = "sca",
        snr_db: float = 10.0,
        alice_snr_db: float = 5.0,
        nonce_port: bool = False,
        gain_port: bool | None = None,
    ) -> None:
        keyed = bobs_scheme(scheme, key, settings)
        frames = frame_port(keyed.settings.length)
        side_inputs = _side_inputs(keyed, gain_port)
        side_ports = [SAMPLE if name == "gains" else frames for name in side_inputs]
        super().__init__(
            key, keyed, [frames, *side_ports], _OUTPUTS, nonce_port, optional_outputs=2
        )
        self._side_inputs = side_inputs
        self._verdicts = self.add_message_output("verdicts")
        self._conditions = Conditions(snr_db, alice_snr_db)
        self._detector = Detector(keyed, self._conditions)
        self._examiner = Examiner("Authenticator Detector") if self._may_diagnose() else None
        is_live_tbcr = keyed.name == "tbcr" and nonce_port and is_lasting(key, keyed.key)
        self._counting = CountingWatch() if is_live_tbcr else None

    def set_false_accept(self, false_accept: float | None) -> None:
        self._change(false_accept=false_accept)

    def set_snr_db(self, snr_db: float) -> None:
        self._conditions = replace(self._conditions, snr_db=snr_db)

    def set_alice_snr_db(self, alice_snr_db: float) -> None:
        self._conditions = replace(self._conditions, alice_snr_db=alice_snr_db)

    def threshold(self) -> float:
        """The value that the statistic must exceed."""
        return self._current().threshold

    def _current(self) -> Detector:
        detector = self._detector
        if (detector.scheme, detector.conditions) != (self._scheme, self._conditions):
            detector = self._detector = Detector(self._scheme, self._conditions)
        return detector

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        detector, nonces = self._current(), self._nonces(inputs)
        side_inputs = dict(zip(self._side_inputs, inputs[1:], strict=False))
        accepted, statistic = detector.test(Observation(inputs[0], nonces, **side_inputs))
        if self.has_listeners(self._verdicts):
            self._publish(detector, accepted, statistic, nonces)
        count = fill(outputs, accepted, statistic)
        if self._counting:
            self._counting.add(nonces)
        if self._examiner:
            batch = [inputs[0], nonces, accepted, *side_inputs.values()]
            self._examine(self._examiner.add(batch, accepted))
        return count

    def on_stop(self) -> None:
        if self._examiner:
            self._examine(self._examiner.take_run())

    def _examine(self, run: Buffers | None) -> None:
        if not (run and self._examiner):
            return
        frames, nonces, accepted, *sides = run
        if accepted.mean() <= 0.5:
            seen = Observation(frames, nonces, **dict(zip(self._side_inputs, sides, strict=True)))
            # A fault that began within this run shows only in the next, so there is no rest yet.
            if mistake := mistake_in_frames(self._scheme, seen, accepted.mean()):
                self._examiner.report(f"most frames are rejected, and {mistake}")

    def _publish(
        self, detector: Detector, accepted: Flags, statistic: Values, nonces: Nonces
    ) -> None:
        p_values, threshold = detector.p_values(statistic), float(detector.threshold)
        columns = (
            column.tolist() for column in (accepted, statistic, p_values, counters_of(nonces))
        )
        messages = [
            to_dictionary(
                {
                    "verdict": ACCEPTED if is_accepted else REJECTED,
                    "p_value": p_value,
                    "statistic": value,
                    "threshold": threshold,
                    "counter": counter,
                }
            )
            for is_accepted, value, p_value, counter in zip(*columns, strict=True)
        ]
        self.publish(self._verdicts, messages)
