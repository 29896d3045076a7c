"""A whole Alice for each scheme: PDUs in, bursts out."""

from collections.abc import Sequence
from typing import Any

from ..core.keyfile import KeySource, load_key
from ..link.state import StateSource
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, check_length
from .base import SAMPLE, HierBlock, Port
from .builder import burst_builder
from .challenge import challenge_responder
from .embedder import tag_embedder
from .framers import sca_framer, tbcr_framer
from .receiver import burst_receiver
from .series import ssg_interleaver


class _Alice(HierBlock):
    def __init__(
        self,
        inputs: Sequence[Port],
        framer: sca_framer | tbcr_framer,
        tagger: tag_embedder | challenge_responder,
        builder: burst_builder,
    ) -> None:
        super().__init__(inputs, [SAMPLE])
        self.export_input("payloads", framer)
        self.connect(tagger, builder, self)
        self.send, self.finish = framer.send, framer.finish
        self.payloads_done, self.bursts_built = framer.payloads_done, builder.bursts_built
        self.set_tag_power = tagger.set_tag_power


class sca_alice(_Alice):
    """Sends each PDU on `payloads`, or each call of `send`, as one burst."""

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        covers: str = "payload",
        schedule: int = 1,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        gap_s: float = 0.0,
        state: StateSource = None,
    ) -> None:
        key = load_key(key)
        shared: dict[str, Any] = {"profile": profile, "length": length}
        interleaver = ssg_interleaver(key, nonce_port=True, **shared)
        embedder = tag_embedder(key, tag_power=tag_power, nonce_port=True, **shared)
        builder = burst_builder(
            2 * check_length(length),
            sample_rate_hz=sample_rate_hz,
            symbol_rate_hz=symbol_rate_hz,
            gap_s=gap_s,
            untagged_port=True,
        )
        framer = sca_framer(key, covers=covers, schedule=schedule, state=state, **shared)
        super().__init__([], framer, embedder, builder)
        self.connect(framer, interleaver, embedder)
        self.connect((framer, 1), (interleaver, 1))
        self.connect((framer, 1), (embedder, 1))
        self.connect((framer, 2), (builder, 1))
        self.connect(interleaver, (builder, 2))


class tbcr_alice(_Alice):
    """Answers each challenge in her input. A payload rides along until Bob acknowledges it."""

    def __init__(
        self,
        key: KeySource,
        *,
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        covers: str = "payload",
        schedule: int = 1,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
        gap_s: float = 0.0,
    ) -> None:
        key = load_key(key)
        shared: dict[str, Any] = {"profile": profile, "length": length}
        link: dict[str, Any] = shared | {"covers": covers, "schedule": schedule}
        rates: dict[str, Any] = {"sample_rate_hz": sample_rate_hz, "symbol_rate_hz": symbol_rate_hz}
        receiver = burst_receiver(key, listen_for="challenges", **link, **rates)
        # The receiver gives challenges at unit mean power, noise included.
        responder = challenge_responder(
            key, tag_power=tag_power, alice_snr_db=150, nonce_port=True, **shared
        )
        framer = tbcr_framer(key, **link)
        builder = burst_builder(length, gap_s=gap_s, untagged_port=True, **rates)
        super().__init__([SAMPLE], framer, responder, builder)
        self.connect(self, receiver, responder)
        self.connect((receiver, 1), framer, (responder, 1))
        self.connect((framer, 1), (builder, 1))
        self.connect(receiver, (builder, 2))
