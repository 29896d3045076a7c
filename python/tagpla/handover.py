"""Brings items from a thread that may wait for ever to one that must be able to stop."""

import contextlib
import queue
import threading
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

Item = TypeVar("Item")

#: The longest that a silent maker, or a taker who has gone, can delay the other.
WAIT_S = 0.05


class Handover(Generic[Item]):
    """A queue of at most `size` items, which also carries its maker's end or error."""

    def __init__(self, size: int) -> None:
        self._items: queue.Queue[Item | None] = queue.Queue(size)
        self._error: Exception | None = None
        self.is_closed = False

    def start(self, make: Callable[[], object]) -> threading.Thread:
        """Call `make`, which calls `put`, in a thread that does not keep the process alive."""

        def run() -> None:
            try:
                make()
            except Exception as error:
                self._error = error
            self.put(None)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        return thread

    def read_ahead(self, items: Iterable[Item]) -> None:
        """Have such a thread put `items`, since nothing can interrupt a read from a pipe."""
        self.start(lambda: all(map(self.put, items)))

    def put(self, item: Item | None) -> bool:
        """Wait for room; return false if the queue was closed first. `None` marks the end."""
        while not self.is_closed:
            with contextlib.suppress(queue.Full):
                self._items.put(item, timeout=WAIT_S)
                return True
        return False

    def take(self, otherwise: Item, wait_s: float = WAIT_S) -> Item | None:
        """The next item; `otherwise` if none comes within `wait_s`; or `None` at the end."""
        if self.is_closed:
            return None
        try:
            item = self._items.get(timeout=wait_s)
        except queue.Empty:
            return otherwise
        if item is None:
            self.close()
            if self._error:
                raise self._error
        return item

    def close(self) -> None:
        """Take no more. The maker's next `put` fails."""
        self.is_closed = True
