"""The block that counts verdicts."""

from collections import Counter
from typing import Any

import numpy as np

from ...checks import check_choice
from ...verdicts.verdict import ACCEPTED, REJECTED, VERDICTS
from ..common.base import Buffers, SyncBlock
from ..common.messages import verdict_in


class verdict_counter(SyncBlock):
    """Counts a stream of decisions, or with `source="messages"` those on its `verdicts` port.

    With a `label`, it prints the counts when the flowgraph stops.
    """

    def __init__(self, *, source: str = "stream", label: str = "") -> None:
        is_stream = check_choice("source", source, ("stream", "messages")) == "stream"
        super().__init__([np.dtype(np.uint8)] if is_stream else [], [])
        if not is_stream:
            self.add_message_input("verdicts", self.on_verdict)
        self._label = label
        self._counts = Counter(dict.fromkeys(VERDICTS, 0))

    def counts(self) -> dict[str, int]:
        """How many frames have had each verdict."""
        return dict(self._counts)

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        accepted = int(np.count_nonzero(inputs[0] == 1))
        self._counts.update({ACCEPTED: accepted, REJECTED: len(inputs[0]) - accepted})
        return len(inputs[0])

    def on_verdict(self, message: Any) -> None:
        self._counts[verdict_in(message)] += 1

    def on_stop(self) -> None:
        self.handle_waiting_messages()
        if self._label:
            counts = [f"{count} {name}" for name, count in self._counts.items() if count]
            print(f"{self._label}: {', '.join(counts) or 'no frames'}", flush=True)
