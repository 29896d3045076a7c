"""The block that brings each of TBCR's responses together with its challenge."""

import logging
import threading
import time

import numpy as np
from gnuradio import gr

from ... import limits
from ...link.protocol.challenge_book import PATIENCE_S, ChallengeBook
from ...params import check_frame_length
from ..common.base import WORK_DONE, Buffers, GeneralBlock, HierBlock, Port, SyncBlock, frame_port
from ..common.keyed import NONCE

_log = logging.getLogger(__name__)

_POLL_S = 0.005


class _Desk:
    """What the matcher's two threads share. They hold `changed` to use any of it."""

    def __init__(self, book: ChallengeBook) -> None:
        self.book, self.changed = book, threading.Condition()
        #: When each stream that has ended did so, by its name.
        self.ended_s: dict[str, float] = {}

    def start(self, stream: str) -> None:
        with self.changed:
            self.ended_s.pop(stream, None)

    def end(self, stream: str) -> None:
        """Once both streams have ended, say what was lost."""
        with self.changed:
            self.ended_s[stream] = time.monotonic()
            if len(self.ended_s) < 2:
                return
            self.book.drop_waiting_responses()
            counts = self.book.counts()
        if counts["unanswered"] or counts["unknown"]:
            _log.warning(
                "Challenge Matcher: %(matched)d matched, %(unanswered)d challenges unanswered, "
                "%(unknown)d unknown responses",
                counts,
            )


class _challenge_keeper(SyncBlock):
    """Takes every challenge at once, so that Bob goes on sending while Alice is silent."""

    def __init__(self, frames: Port, desk: _Desk) -> None:
        super().__init__([frames, NONCE], [])
        self._desk = desk

    def on_start(self) -> None:
        self._desk.start("challenges")

    def on_stop(self) -> None:
        self._desk.end("challenges")

    def work(self, inputs: Buffers, outputs: Buffers) -> int:
        desk = self._desk
        with desk.changed:
            now_s = time.monotonic()
            # An endless source of challenges must not outlive the responses for ever.
            if now_s > desk.ended_s.get("responses", now_s) + PATIENCE_S:
                return WORK_DONE
            desk.book.expire(now_s)
            for frame, nonce in zip(*inputs, strict=True):
                desk.book.add_challenge(nonce.tobytes(), frame.tobytes(), now_s)
            desk.changed.notify()
        return len(inputs[0])


class _response_matcher(GeneralBlock):
    def __init__(self, frames: Port, desk: _Desk) -> None:
        super().__init__([frames, NONCE], [frames, frames, NONCE])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._desk = desk

    def on_start(self) -> None:
        self._desk.start("responses")

    def on_stop(self) -> None:
        self._desk.end("responses")

    def has_output_waiting(self) -> bool:
        with self._desk.changed:
            return bool(self._desk.book.pairs) or self._desk.book.has_responses_waiting

    def general_work(self, inputs: Buffers, outputs: Buffers) -> int:
        desk, book = self._desk, self._desk.book
        with desk.changed:
            if not book.pairs:
                self._take_responses(inputs)
            pairs = [book.pairs.popleft() for _ in range(min(len(book.pairs), len(outputs[0])))]
        for output, column in zip(outputs, zip(*pairs, strict=True), strict=False):
            values = np.frombuffer(b"".join(column), output.dtype)
            output[: len(pairs)] = values.reshape(len(pairs), -1)
        return len(pairs)

    def _take_responses(self, inputs: Buffers) -> None:
        desk, now_s, count = self._desk, time.monotonic(), min(map(len, inputs))
        desk.book.expire(now_s)
        for frame, nonce in zip(*inputs, strict=False):
            desk.book.add_response(nonce.tobytes(), frame.tobytes(), now_s)
        self.consume_each(count)
        if "challenges" in desk.ended_s:
            desk.book.drop_waiting_responses()
        elif not count:
            # While a response waits, the scheduler calls again at once.
            desk.changed.wait(_POLL_S)


class challenge_matcher(HierBlock):
    """Pairs TBCR's responses with their challenges by nonce, so a lost frame costs only itself.

    Inputs: the responses, their nonces, the challenges as sent, and their nonces. Outputs: each
    response, its challenge and their nonce, for the detector. A challenge is answered only once.

    Args:
        frame_length: L, in symbols.
        time_limit_s: How long a challenge stays open after it has reached this block. With `None`
            it stays until 128 MiB of newer ones are open.
    """

    def __init__(self, frame_length: int, *, time_limit_s: float | None = None) -> None:
        frames = frame_port(check_frame_length(frame_length))
        self._desk = desk = _Desk(ChallengeBook(frames.itemsize, None))
        self.set_time_limit_s(time_limit_s)
        super().__init__([frames, NONCE, frames, NONCE], [frames, frames, NONCE])
        # One block could not wait for either pair of inputs, and also see that they have ended.
        matcher, keeper = _response_matcher(frames, desk), _challenge_keeper(frames, desk)
        for port in range(2):
            self.connect((self, port), (matcher, port))
            self.connect((self, 2 + port), (keeper, port))
        for port in range(3):
            self.connect((matcher, port), (self, port))

    def set_time_limit_s(self, time_limit_s: float | None) -> None:
        """Change how long challenges stay open, in seconds. `None` sets no limit."""
        limit_s = limits.TIME_LIMIT_S.check_or_none("time_limit_s", time_limit_s)
        with self._desk.changed:
            self._desk.book.time_limit_s = limit_s

    def counts(self) -> dict[str, int]:
        """The pairs `matched`, the challenges `unanswered` so far, and the responses `unknown`."""
        with self._desk.changed:
            return self._desk.book.counts()
