"""A whole Bob for each scheme: samples in, verdicts and PDUs out."""

from collections.abc import Sequence
from typing import Any

from ..core.ring import RingSource, load_keys
from ..link.state import StateSource
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ
from .base import SAMPLE, HierBlock, Port
from .builder import burst_builder
from .challenger import tbcr_challenger
from .detector import authenticator_detector
from .gate import verdict_gate
from .receiver import burst_receiver
from .series import ssc_folder


class _Bob(HierBlock):
    def __init__(
        self,
        outputs: Sequence[Port],
        receiver: burst_receiver,
        detector: authenticator_detector,
        gate: verdict_gate,
    ) -> None:
        super().__init__([SAMPLE], outputs)
        self.connect(self, receiver)
        self.connect(detector, gate)
        self.connect((detector, 1), (gate, 1))
        self.connect((receiver, 1), (gate, 2))
        for port in ("verdicts", "payloads", "unverified"):
            self.export_output(port, gate)
        self.export_output("sections", receiver)
        self.subscribe = gate.subscribe
        self._detector, self._gate = detector, gate

    def set_false_accept(self, false_accept: float | None) -> None:
        self._detector.set_false_accept(false_accept)
        self._gate.set_false_accept(false_accept)


class sca_bob(_Bob):
    """Gives a verdict on each burst. Only what a fresh tag covers leaves on `payloads`."""

    def __init__(
        self,
        key: RingSource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        false_accept: float | None = None,
        covers: str = "payload",
        schedule: int = 1,
        relay_limit_db: float | None = None,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        state: StateSource = None,
    ) -> None:
        key = load_keys(key)
        shared: dict[str, Any] = {"profile": profile, "length": length, "tag_power": tag_power}
        link: dict[str, Any] = shared | {"covers": covers, "schedule": schedule}
        receiver = burst_receiver(
            key, sample_rate_hz=sample_rate_hz, symbol_rate_hz=symbol_rate_hz, **link
        )
        folder = ssc_folder(key, nonce_port=True, **shared)
        detector = authenticator_detector(key, false_accept=false_accept, nonce_port=True, **shared)
        gate = verdict_gate(
            key, false_accept=false_accept, relay_limit_db=relay_limit_db, state=state, **link
        )
        super().__init__([], receiver, detector, gate)
        self.connect(receiver, folder, detector)
        self.connect((receiver, 2), (folder, 1))
        self.connect((receiver, 2), (detector, 1))


class tbcr_bob(_Bob):
    """Sends challenges on his output, and gives a verdict on each response, or `timeout`."""

    def __init__(
        self,
        key: RingSource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        false_accept: float | None = None,
        covers: str = "payload",
        schedule: int = 1,
        relay_limit_db: float | None = None,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        gap_s: float = 0.0,
        time_limit_s: float = 0.5,
        challenges: int | None = None,
    ) -> None:
        key = load_keys(key)
        shared: dict[str, Any] = {"profile": profile, "length": length}
        link: dict[str, Any] = shared | {"covers": covers, "schedule": schedule}
        rates: dict[str, Any] = {"sample_rate_hz": sample_rate_hz, "symbol_rate_hz": symbol_rate_hz}
        test: dict[str, Any] = {
            "scheme": "tbcr",
            "tag_power": tag_power,
            "false_accept": false_accept,
        }
        challenger = tbcr_challenger(key, time_limit_s=time_limit_s, challenges=challenges, **link)
        builder = burst_builder(length, gap_s=gap_s, **rates)
        receiver = burst_receiver(key, listen_for="responses", tag_power=tag_power, **link, **rates)
        detector = authenticator_detector(key, nonce_port=True, **shared, **test)
        gate = verdict_gate(key, relay_limit_db=relay_limit_db, **link, **test)
        super().__init__([SAMPLE], receiver, detector, gate)
        self.connect(challenger, builder, self)
        self.connect((challenger, 1), (builder, 1))
        self.msg_connect(challenger, "challenges", gate, "challenges")
        self.msg_connect(gate, "verdicts", challenger, "verdicts")
        # Response, challenge, the channel under `paper`, and last the nonce.
        for port, output in enumerate([0, 3, 4, 2] if profile == "paper" else [0, 3, 2]):
            self.connect((receiver, output), (detector, port))
        self.finish = challenger.finish
