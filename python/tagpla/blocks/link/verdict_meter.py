"""The block that turns verdicts into streams for GNU Radio's Qt sinks."""

from collections import deque
from typing import Any

import numpy as np

from ... import limits
from ...verdicts.verdict import VERDICTS
from ..common.base import Buffers, Port, SyncBlock, fill
from ..common.messages import field_in, verdict_in

# The Qt vector sink draws the item after the one that it is given, and the number sink waits for
# a whole aligned run.
_COPIES = 16


class verdict_meter(SyncBlock):
    """Gives a few equal items on each output whenever verdicts have come.

    Outputs: the last `history` statistics and their thresholds, as vectors with the newest last;
    then, for each kind of verdict, how many of the last `history` it was.
    """

    def __init__(self, *, history: int = 100) -> None:
        history = limits.HISTORY.check("history", history)
        trace: Port = np.dtype((np.float32, (history,)))
        counts: list[Port] = [np.dtype(np.float32)] * len(VERDICTS)
        super().__init__([], [trace, trace, *counts], optional_outputs=1 + len(counts))
        self.add_message_input("verdicts", self.on_verdict)
        self._verdicts: deque[str] = deque(maxlen=history)
        self._tests = deque([(0.0, 0.0)] * history, maxlen=history)
        self._is_shown = True

    def on_verdict(self, message: Any) -> None:
        statistic, threshold = (field_in(message, n, float) for n in ("statistic", "threshold"))
        self._verdicts.append(verdict_in(message))
        if statistic is not None:
            self._tests.append((statistic, threshold or 0.0))
        self._is_shown = False

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        self.handle_waiting_messages()
        if self._is_shown:
            return 0
        self._is_shown = True
        statistics, thresholds = np.array(self._tests).T
        counts = (np.array([self._verdicts.count(verdict)]) for verdict in VERDICTS)
        copies = min(_COPIES, len(outputs[0]))
        return fill(
            outputs,
            *(np.repeat(row, copies, 0) for row in (statistics[None], thresholds[None], *counts)),
        )
