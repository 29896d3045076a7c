"""The block that finds bursts in a radio's samples and gives their frames."""

from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks

from ...checks import check_choice
from ...keys.ring import RingSource
from ...link.frame.header import Kind
from ...link.frame.settings import SCHEME_OF, LinkSettings
from ...link.protocol import frame_info
from ...link.protocol.deframer import Deframer
from ...link.protocol.senders import Senders
from ...link.sync.bodies import Reading, finish_reading
from ...link.sync.finder import Finder, Findings
from ...link.sync.reader import Reader
from ..common.base import (
    SAMPLE,
    WORK_CALLED_PRODUCE,
    Buffers,
    GeneralBlock,
    HierBlock,
    Port,
    fill,
    frame_port,
)
from ..common.keyed import NONCE
from ..common.keywords import keywords
from ..common.pipeline import TICKET, Stage, open_outbox
from ..runtime.scheduler import INPUT_SAMPLES, widen_input_buffer

_KINDS = {"sca": Kind.SCA, "challenges": Kind.CHALLENGE, "responses": Kind.RESPONSE}


# Half of the input buffer, so that the source can fill the other half meanwhile.
_MAX_CHUNK_SAMPLES = INPUT_SAMPLES // 2
# A chunk of so many samples shows that the input has a backlog, as a recording has. Findings are
# then gathered up to the limit, since each batch has a fixed cost in every later block.
_BACKLOG_SAMPLES = 1 << 17
_MAX_GATHERED_SAMPLES = 1_000_000
_FILLER: Port = np.dtype(np.uint8)


class _BurstFinder(GeneralBlock):
    """The first stage, and the only one that looks at every sample.

    Its second output is for a null sink. After a call that produces nothing, GNU Radio holds a
    block until the next one has finished its own call, and the two would only take turns.
    """

    def __init__(self, link: LinkSettings) -> None:
        super().__init__([SAMPLE], [TICKET, _FILLER])
        widen_input_buffer(self)
        self.outbox: deque[list[Findings]] = open_outbox(self)
        self._finder = Finder(link.rates, link.search_hz, link.lead_in)
        self._gathered: list[Findings] = []

    def has_output_waiting(self) -> bool:
        """So it never waits for input while it holds findings back."""
        return bool(self._gathered)

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if len(samples := inputs[0][:_MAX_CHUNK_SAMPLES]):
            self._gathered.append(self._finder.feed(samples))
            self.consume_each(len(samples))
        has_room = sum(found.size() for found in self._gathered) < _MAX_GATHERED_SAMPLES
        if len(samples) >= _BACKLOG_SAMPLES and has_room:
            self.produce(1, 1)
        else:
            self.outbox.append(self._gathered)
            self._gathered = []
            self.produce(0, 1)
        return WORK_CALLED_PRODUCE


class _HeaderReader(Stage[list[Findings]]):
    """The second stage. It gathers each burst itself, so no buffer need hold one."""

    def __init__(self, inbox: deque[list[Findings]], senders: Senders, kind: Kind) -> None:
        super().__init__(inbox, [TICKET])
        self.outbox: deque[Reading] = open_outbox(self)
        link, self._ring = senders.link, senders.ring
        self._reader = Reader(link.rates, partial(senders.is_expected, kind), link.lead_in)

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not (findings := self.next_item(inputs)):
            return 0
        self._ring.refresh()
        reading = self._reader.read(findings)
        if not (reading.bursts or reading.bodies):
            return 0
        self.outbox.append(reading)
        return 1


class _FrameReader(Stage[Reading]):
    """The last stage, which demodulates each burst and decodes its frame."""

    def __init__(self, inbox: deque[Reading], senders: Senders, kind: Kind) -> None:
        deframer = Deframer(senders, kind)
        frames = frame_port(deframer.frame_length)
        self.ports = [frames, frame_info.HEARD_PORT]
        if kind != Kind.CHALLENGE:
            self.ports.append(NONCE)
        if kind == Kind.RESPONSE:
            self.ports += [frames, SAMPLE] if senders.link.is_paper else [frames]
        super().__init__(inbox, self.ports)
        self._deframer = deframer
        self._sections = self.add_message_output("sections")
        self._waiting: Buffers = [np.zeros(0)]

    def has_output_waiting(self) -> bool:
        return len(self._waiting[0]) > 0 or super().has_output_waiting()

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        if not len(self._waiting[0]):
            if not (reading := self.next_item(inputs)):
                return 0
            heard = self._deframer.hear(finish_reading(reading))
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

    _inputs: tuple[Port, ...] = (SAMPLE,)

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
        stages = self._first_stages(senders, kind)
        reader = _FrameReader(stages[-1].outbox, senders, kind)
        super().__init__(self._inputs, reader.ports)
        self._senders = senders
        if self._inputs:
            self.connect(self, stages[0])
            self.connect((stages[0], 1), blocks.null_sink(_FILLER.itemsize))
        self.connect(*stages, reader)
        self.export_output("sections", reader)
        for port in range(len(reader.ports)):
            self.connect((reader, port), (self, port))

    def _first_stages(self, senders: Senders, kind: Kind) -> list[Any]:
        """The chain of blocks from the samples to a `Reading`."""
        finder = _BurstFinder(senders.link)
        return [finder, _HeaderReader(finder.outbox, senders, kind)]

    def set_tag_power(self, tag_power: float) -> None:
        """Follow a change in the tag's share of Alice's power."""
        self._senders.change(tag_power=tag_power)
