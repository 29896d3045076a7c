"""A whole Alice for each scheme: PDUs in, bursts out."""

from collections.abc import Sequence

from ...keys.key_file import KeySource, load_key
from ...keys.state import StateSource
from ...link.frame.settings import LinkSettings
from ..challenge_responder import challenge_responder
from ..common.base import SAMPLE, HierBlock, Port
from ..common.keywords import keywords
from ..ssg_interleaver import ssg_interleaver
from ..tag_embedder import tag_embedder
from .burst_builder import burst_builder
from .burst_receiver import burst_receiver
from .framers import sca_framer, tbcr_framer

_KEYWORDS = "profile length tag_power covers schedule sample_rate_hz symbol_rate_hz gap_s"
_KEYWORDS += " frame_version min_snr_db"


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
        self.messages_dropped = framer.messages_dropped
        self._tagger, self._builder = tagger, builder

    def set_tag_power(self, tag_power: float) -> None:
        """Change the tag's share of the power sent."""
        self._tagger.set_tag_power(tag_power)

    def set_gap_s(self, gap_s: float) -> None:
        """Change the silence after each later burst, in seconds."""
        self._builder.set_gap_s(gap_s)


class sca_alice(_Alice):
    """Sends each PDU on `payloads`, or each call of `send`, as one burst for each 1,500 bytes."""

    @keywords(LinkSettings, _KEYWORDS, scheme="sca")
    def __init__(
        self, key: KeySource, *, settings: LinkSettings, state: StateSource = None
    ) -> None:
        key = load_key(key)
        interleaver = ssg_interleaver(key, settings=settings, nonce_port=True)
        embedder = tag_embedder(key, settings=settings, nonce_port=True)
        builder = burst_builder(2 * settings.length, settings=settings, untagged_port=True)
        framer = sca_framer(key, settings=settings, state=state)
        super().__init__([], framer, embedder, builder)
        self.connect(framer, interleaver, embedder)
        self.connect((framer, 1), (interleaver, 1))
        self.connect((framer, 1), (embedder, 1))
        self.connect((framer, 2), (builder, 1))
        self.connect(interleaver, (builder, 2))
        builder.confirm = framer.keep_until_confirmed()


class tbcr_alice(_Alice):
    """Answers each challenge in her input. A payload rides along until Bob acknowledges it."""

    @keywords(LinkSettings, f"{_KEYWORDS} search_hz", scheme="tbcr")
    def __init__(self, key: KeySource, *, settings: LinkSettings) -> None:
        key = load_key(key)
        receiver = burst_receiver(key, settings=settings, listen_for="challenges")
        # The receiver gives challenges at unit mean power, noise included.
        responder = challenge_responder(key, settings=settings, alice_snr_db=150, nonce_port=True)
        framer = tbcr_framer(key, settings=settings)
        builder = burst_builder(settings.length, settings=settings, untagged_port=True)
        super().__init__([SAMPLE], framer, responder, builder)
        self.framer = framer
        self.connect(self, receiver, responder)
        self.connect((receiver, 1), framer, (responder, 1))
        self.connect((framer, 1), (builder, 1))
        self.connect(receiver, (builder, 2))
