"""Pilots and one-tap equalisers for frames."""

from ... import limits
from ...core.pilots import equalize, prepend_pilots, split_pilots
from ...params import check_frame_length
from ..common.base import SAMPLE, Buffers, Port, SyncBlock, fill, frame_port
from ..common.length_tags import LengthTags


def _ports(frame_length: int, pilots: int) -> tuple[Port, Port]:
    """A frame's type without its pilots, and with them."""
    frame_length = check_frame_length(frame_length)
    pilots = limits.PILOTS.check("pilots", pilots)
    return frame_port(frame_length), frame_port(frame_length + pilots)


class pilot_inserter(SyncBlock):
    """Puts `pilots` public symbols in front of each frame."""

    def __init__(self, frame_length: int, *, pilots: int = 32) -> None:
        bare, with_pilots = _ports(frame_length, pilots)
        super().__init__([bare], [with_pilots])
        self._tags = LengthTags(self, bare.shape[0], with_pilots.shape[0])
        self._pilots = int(pilots)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._tags.copy(self, inputs, outputs)
        return fill(outputs, prepend_pilots(inputs[0], self._pilots))


class pilot_equalizer(SyncBlock):
    """Estimates h from the pilots, drops them, and divides by it. Output 1 gives the estimate."""

    def __init__(self, frame_length: int, *, pilots: int = 32) -> None:
        bare, with_pilots = _ports(frame_length, pilots)
        super().__init__([with_pilots], [bare, SAMPLE], optional_outputs=1)
        self._tags = LengthTags(self, with_pilots.shape[0], bare.shape[0])
        self._pilots = int(pilots)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self._tags.copy(self, inputs, outputs)
        frames, gains = split_pilots(inputs[0], self._pilots)
        return fill(outputs, equalize(frames, gains), gains)


class ideal_equalizer(SyncBlock):
    """Divides each frame by the h on input 1: the perfect channel knowledge that theory assumes."""

    def __init__(self, frame_length: int) -> None:
        frames = frame_port(check_frame_length(frame_length))
        super().__init__([frames, SAMPLE], [frames])

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        return fill(outputs, equalize(inputs[0], inputs[1]))
