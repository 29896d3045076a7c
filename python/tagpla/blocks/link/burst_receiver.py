"""The block that finds bursts in a radio's samples and gives their frames."""

from dataclasses import replace

import numpy as np
import pmt

from ...checks import check_choice
from ...keys.ring import RingSource
from ...link.frame.header import Kind
from ...link.frame.settings import SCHEME_OF, LinkSettings
from ...link.protocol import frame_info
from ...link.protocol.deframer import Deframer
from ...link.protocol.senders import Senders
from ...link.sync.receiver import Receiver
from ..common.base import SAMPLE, Buffers, GeneralBlock, HierBlock, fill, frame_port
from ..common.keyed import NONCE
from ..common.keywords import keywords
from ..runtime.scheduler import widen_input_buffer

_KINDS = {"sca": Kind.SCA, "challenges": Kind.CHALLENGE, "responses": Kind.RESPONSE}


class _BurstReader(GeneralBlock):
    """Gathers each burst itself, so no buffer need hold one."""

    def __init__(self, senders: Senders, kind: Kind) -> None:
        deframer = Deframer(senders, kind)
        frames = frame_port(deframer.frame_length)
        self.ports = [frames, frame_info.HEARD_PORT]
        if kind != Kind.CHALLENGE:
            self.ports.append(NONCE)
        if kind == Kind.RESPONSE:
            self.ports += [frames, SAMPLE] if senders.link.is_paper else [frames]
        super().__init__([SAMPLE], self.ports)
        widen_input_buffer(self)
        link = senders.link
        self._receiver = Receiver(link.rates, deframer.wants, link.search_hz, link.lead_in)
        self._deframer = deframer
        self._sections = self.add_message_output("sections")
        self._waiting: Buffers = [np.zeros(0)]

    def has_output_waiting(self) -> bool:
        return len(self._waiting[0]) > 0

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not self.has_output_waiting():
            bursts = self._receiver.feed(inputs[0])
            self.consume_each(len(inputs[0]))
            if not bursts:
                return 0
            heard = self._deframer.hear(bursts)
            if self.has_listeners(self._sections):
                for section in heard.frames[heard.frames.any(axis=1)]:
                    symbols = pmt.init_c32vector(len(section), section.tolist())
                    self.message_port_pub(self._sections, pmt.cons(pmt.PMT_NIL, symbols))
            self._waiting = [heard.frames, frame_info.as_items(heard.records), heard.nonces]
            self._waiting += [heard.challenges, heard.gains]
        count = fill(outputs, *(column[: len(outputs[0])] for column in self._waiting))
        self._waiting = [column[count:] for column in self._waiting]
        return count


class burst_receiver(HierBlock):
    """Gives one item on each output for each burst.

    Outputs: the equalised frame and the record. Bob also gets the nonce; for responses the
    challenge too, and under `paper` the channel. `sections` gives the frames as PDUs, for display.
    """

    @keywords(
        LinkSettings,
        "profile length tag_power covers schedule"
        " sample_rate_hz symbol_rate_hz search_hz min_snr_db",
    )
    def __init__(self, key: RingSource, *, settings: LinkSettings, listen_for: str = "sca") -> None:
        kind = _KINDS[check_choice("listen_for", listen_for, _KINDS)]
        if settings.scheme != SCHEME_OF[kind]:
            settings = replace(settings, scheme=SCHEME_OF[kind])
        senders = Senders(key, settings)
        reader = _BurstReader(senders, kind)
        super().__init__([SAMPLE], reader.ports)
        self._senders = senders
        self.connect(self, reader)
        self.export_output("sections", reader)
        for port in range(len(reader.ports)):
            self.connect((reader, port), (self, port))

    def set_tag_power(self, tag_power: float) -> None:
        """Follow a change in the tag's share of Alice's power."""
        self._senders.change(tag_power=tag_power)
