"""A whole Bob for each scheme: samples in, verdicts and PDUs out."""

from collections.abc import Sequence
from typing import Any

from ...keys.ring import RingSource, load_keys
from ...keys.state import StateSource
from ...link.frame.settings import LinkSettings
from ..authenticator_detector import authenticator_detector
from ..common.base import SAMPLE, HierBlock, Port
from ..common.keywords import keywords
from ..ssc_folder import ssc_folder
from .burst_builder import burst_builder
from .burst_receiver import burst_receiver
from .challenger import tbcr_challenger
from .verdict_gate import verdict_gate

_KEYWORDS = "profile length tag_power false_accept covers schedule relay_limit_db"
_KEYWORDS += " sample_rate_hz symbol_rate_hz frame_version search_hz min_snr_db"


class _Bob(HierBlock):
    def __init__(
        self,
        outputs: Sequence[Port],
        receiver: burst_receiver,
        detector: authenticator_detector,
        gate: verdict_gate,
    ) -> None:
        super().__init__(receiver._inputs, outputs)
        if receiver._inputs:
            self.connect(self, receiver)
        self.connect(detector, gate)
        self.connect((detector, 1), (gate, 1))
        self.connect((receiver, 1), (gate, 2))
        for port in ("verdicts", "payloads", "unverified"):
            self.export_output(port, gate)
        self.export_output("sections", receiver)
        self.subscribe = gate.subscribe
        self._detector, self.gate = detector, gate
        self._with_tag_power: list[Any] = [receiver, detector, gate]

    def set_false_accept(self, false_accept: float | None) -> None:
        self._detector.set_false_accept(false_accept)
        self.gate.set_false_accept(false_accept)

    def set_tag_power(self, tag_power: float) -> None:
        """Follow a change in the tag's share of Alice's power."""
        for part in self._with_tag_power:
            part.set_tag_power(tag_power)

    def set_relay_limit_db(self, relay_limit_db: float | None) -> None:
        """Change the highest relay score that is accepted. `None` sets no limit."""
        self.gate.set_relay_limit_db(relay_limit_db)


class sca_bob(_Bob):
    """Gives a verdict on each burst. Only fresh, authenticated data leaves on `payloads`."""

    _receiver_class = burst_receiver

    @keywords(LinkSettings, _KEYWORDS, scheme="sca")
    def __init__(
        self, key: RingSource, *, settings: LinkSettings, state: StateSource = None
    ) -> None:
        key = load_keys(key)
        receiver = self._receiver_class(key, settings=settings)
        folder = ssc_folder(key, settings=settings, nonce_port=True)
        detector = authenticator_detector(key, settings=settings, nonce_port=True)
        gate = verdict_gate(key, settings=settings, state=state)
        super().__init__([], receiver, detector, gate)
        self._with_tag_power.append(folder)
        self.connect(receiver, folder, detector)
        self.connect((receiver, 2), (folder, 1))
        self.connect((receiver, 2), (detector, 1))


class tbcr_bob(_Bob):
    """Sends challenges on his output, and gives a verdict on each response, or `timeout`."""

    @keywords(LinkSettings, f"{_KEYWORDS} gap_s", scheme="tbcr")
    def __init__(
        self,
        key: RingSource,
        *,
        settings: LinkSettings,
        time_limit_s: float = 0.5,
        challenges: int | None = None,
        state: StateSource = None,
    ) -> None:
        key = load_keys(key)
        challenger = tbcr_challenger(
            key, settings=settings, time_limit_s=time_limit_s, challenges=challenges
        )
        builder = burst_builder(settings.length, settings=settings)
        receiver = burst_receiver(key, settings=settings, listen_for="responses")
        detector = authenticator_detector(key, settings=settings, scheme="tbcr", nonce_port=True)
        gate = verdict_gate(key, settings=settings, state=state)
        super().__init__([SAMPLE], receiver, detector, gate)
        self.connect(challenger, builder, self)
        self.connect((challenger, 1), (builder, 1))
        self.msg_connect(challenger, "challenges", gate, "challenges")
        self.msg_connect(gate, "verdicts", challenger, "verdicts")
        # Response, challenge, the channel under `paper`, and last the nonce.
        for port, output in enumerate([0, 3, 4, 2] if settings.is_paper else [0, 3, 2]):
            self.connect((receiver, output), (detector, port))
        self.finish = challenger.finish
        self._challenger, self._builder = challenger, builder

    def set_time_limit_s(self, time_limit_s: float) -> None:
        """Change how long each later challenge stays open, in seconds."""
        self._challenger.set_time_limit_s(time_limit_s)

    def set_gap_s(self, gap_s: float) -> None:
        """Change the silence after each later burst, in seconds."""
        self._builder.set_gap_s(gap_s)
