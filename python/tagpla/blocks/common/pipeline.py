"""Joins blocks that hand each other Python objects, so that each step has a thread of its own.

The objects go through a queue. The stream between two such blocks carries only blank tickets, with
which GNU Radio wakes the second, holds the first back, and passes on the end of the input.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from .base import Buffers, GeneralBlock, Port, hold_output_items

Item = TypeVar("Item")

#: GNU Radio makes no buffer under 64 KiB, so only large tickets make a short queue.
TICKET: Port = np.dtype((np.uint8, (1 << 16,)))
_TICKETS_IN_BUFFER = 4


class Stage(GeneralBlock, Generic[Item]):
    """A block that takes its items from `inbox`, and has a ticket port as its input.

    Args:
        inbox: Where the block before it puts the items.
        outputs: The types of its output ports.
    """

    def __init__(self, inbox: deque[Item], outputs: Sequence[Port]) -> None:
        super().__init__([TICKET], outputs)
        hold_output_items(self, len(outputs), max(port.itemsize for port in outputs))
        self._inbox = inbox

    def has_output_waiting(self) -> bool:
        return bool(self._inbox)

    def next_item(self, inputs: Buffers) -> Item | None:
        """The oldest item that waits, if there is one.

        Only the queue says what waits, since a flowgraph that is restarted loses its tickets.
        """
        item = self._inbox.popleft() if self._inbox else None
        self.consume_each(max(len(inputs[0]) - len(self._inbox), 0))
        return item


def open_outbox(block: GeneralBlock) -> deque[Any]:
    """The queue for a `block` whose only output is a `TICKET` for each item that it adds."""
    block.set_min_output_buffer(0, _TICKETS_IN_BUFFER)
    return deque()
