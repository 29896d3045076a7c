"""The block that finds bursts in a radio's samples and gives their frames."""

import numpy as np
import pmt

from ..checks import check_choice
from ..core.ring import RingSource
from ..link import records
from ..link.header import Kind
from ..link.listener import Listener
from ..link.pulse import Rates
from ..link.receiver import Receiver
from ..link.senders import Senders
from ..link.settings import SCHEME_OF
from ..params import DEFAULT_RATE_HZ, DEFAULT_SYMBOL_RATE_HZ, Settings
from .base import SAMPLE, Buffers, GeneralBlock, HierBlock, fill, frame_port, widen_input_buffer
from .keyed import NONCE
from .link_ports import HEARD, make_senders

_KINDS = {"sca": Kind.SCA, "challenges": Kind.CHALLENGE, "responses": Kind.RESPONSE}


class _BurstReader(GeneralBlock):
    """Gathers each burst itself, so no buffer need hold one."""

    def __init__(self, senders: Senders, kind: Kind, rates: Rates) -> None:
        listener = Listener(senders, kind, rates)
        frames = frame_port(listener.frame_length)
        self.ports = [frames, HEARD]
        if kind != Kind.CHALLENGE:
            self.ports.append(NONCE)
        if kind == Kind.RESPONSE:
            self.ports += [frames, SAMPLE] if senders.link.is_paper else [frames]
        super().__init__([SAMPLE], self.ports)
        widen_input_buffer(self)
        self._receiver, self._listener = Receiver(rates, listener.wants), listener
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
            heard = self._listener.hear(bursts)
            if self.has_listeners(self._sections):
                for section in heard.frames[heard.frames.any(axis=1)]:
                    symbols = pmt.init_c32vector(len(section), section.tolist())
                    self.message_port_pub(self._sections, pmt.cons(pmt.PMT_NIL, symbols))
            self._waiting = [heard.frames, records.as_items(heard.records), heard.nonces]
            self._waiting += [heard.challenges, heard.gains]
        count = fill(outputs, *(column[: len(outputs[0])] for column in self._waiting))
        self._waiting = [column[count:] for column in self._waiting]
        return count


class burst_receiver(HierBlock):
    """Gives one item on each output for each burst.

    Outputs: the equalised frame and the record. Bob also gets the nonce; for responses the
    challenge too, and under `paper` the channel. `sections` gives the frames as PDUs, for display.
    """

    def __init__(
        self,
        key: RingSource,
        *,
        listen_for: str = "sca",
        profile: str = "hardened",
        length: int = 64,
        tag_power: float = 0.1,
        covers: str = "payload",
        schedule: int = 1,
        sample_rate_hz: float = DEFAULT_RATE_HZ,
        symbol_rate_hz: float = DEFAULT_SYMBOL_RATE_HZ,
    ) -> None:
        kind = _KINDS[check_choice("listen_for", listen_for, _KINDS)]
        settings, rates = (
            Settings(profile, length, tag_power),
            Rates(sample_rate_hz, symbol_rate_hz),
        )
        reader = _BurstReader(
            make_senders(key, SCHEME_OF[kind], settings, covers, schedule), kind, rates
        )
        super().__init__([SAMPLE], reader.ports)
        self.connect(self, reader)
        self.export_output("sections", reader)
        for port in range(len(reader.ports)):
            self.connect((reader, port), (self, port))
