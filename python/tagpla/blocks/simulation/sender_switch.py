"""The block that chooses who sends each frame of a simulation."""

import numpy as np

from ...arrays import Frames, Nonces, as_list
from ...checks import check_choice
from ...core.nonces import counters_of
from ...core.sca import Sca
from ...core.scheme import Scheme
from ...core.schemes import SCHEMES
from ...core.tbcr import PowerMeter, Tbcr
from ...keys.key_file import throwaway_key
from ...params import Settings
from ..common.base import Buffers, fill, frame_port
from ..common.keyed import TagPowerBlock, keyed_scheme
from ..common.keywords import keywords
from ..common.messages import to_dictionary

SENDERS = ("alice", "wrong-key", "untagged")


def eves_key() -> str:
    """The path of the key that every Sender Switch gives Eve."""
    return throwaway_key("the Eve of each Sender Switch")


class sender_switch(TagPowerBlock[Scheme]):
    """Lets Alice's frames through, or puts an impostor's in their place.

    Inputs: Alice's tagged frame; and the same before its tag, which for SCA is the interleaver's
    output and for TBCR the challenge as she heard it. The `senders` port gives a dictionary for
    each frame, with its `counter` and its `sender`.

    Args:
        scheme: "sca" or "tbcr".
        sender: "alice"; "wrong-key" for an Eve who follows the scheme under a key of her own;
            "untagged"; or "both", for Alice and that Eve in turn.
        nonce_port: Whether each frame's nonce comes from a last input.
        profile, length, tag_power: Alice's.
        settings: A `tagpla.settings`, which then gives those three.
    """

    @keywords(Settings, "profile length tag_power")
    def __init__(
        self,
        *,
        settings: Settings,
        scheme: str = "sca",
        sender: str = "both",
        nonce_port: bool = False,
    ) -> None:
        self.set_sender(sender)
        eve = keyed_scheme(check_choice("scheme", scheme, SCHEMES), eves_key(), settings)
        frames = frame_port(eve.frame_length)
        super().__init__(eves_key(), eve, [frames, frames], [frames], nonce_port)
        self._senders = self.add_message_output("senders")
        self._meter, self._rng = PowerMeter(), np.random.default_rng(0)

    def set_sender(self, sender: str) -> None:
        """Change who sends the later frames."""
        self._sender = check_choice("sender", sender, ("both", *SENDERS))

    def _forged(self, untagged: Frames, nonces: Nonces) -> Frames:
        eve = self._scheme
        if isinstance(eve, Tbcr):
            return eve.respond(untagged, nonces, self._meter.measure(untagged))
        assert isinstance(eve, Sca)
        # Alice's symbols with new signs make a message of Eve's in the same constellation.
        symbols = untagged[:, : eve.settings.length]
        messages = np.where(self._rng.random(symbols.shape) < 0.5, symbols, -symbols)
        return eve.embed(eve.series(messages, nonces), nonces)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        tagged, untagged, nonces, sender = inputs[0], inputs[1], self._nonces(inputs), self._sender
        if sender == "both":
            chosen = (self.nitems_read(0) + np.arange(len(tagged))) % 2
        else:
            chosen = np.full(len(tagged), SENDERS.index(sender))
        if self.has_listeners(self._senders):
            rows = zip(as_list(counters_of(nonces)), as_list(chosen), strict=True)
            messages = [to_dictionary({"counter": c, "sender": SENDERS[i]}) for c, i in rows]
            self.publish(self._senders, messages)
        frames = np.choose(chosen[:, None], [tagged, self._forged(untagged, nonces), untagged])
        return fill(outputs, frames)
