"""Bob's front end: from a radio's samples to the bursts in his channel."""

from ..arrays import Frames
from .burst_finder import BurstFinder
from .hosts.host import HostBurst
from .settings import OverlaySettings


class BurstReceiver:
    """Takes samples in any chunking. It sees no key."""

    def __init__(self, settings: OverlaySettings) -> None:
        self._finder = BurstFinder(settings.make_host())

    @property
    def is_in_burst(self) -> bool:
        """Whether `flush` might give a burst."""
        return self._finder.is_in_burst

    def feed(self, samples: Frames) -> list[HostBurst]:
        """The bursts that end within `samples`, which follow those that came before."""
        return self._finder.feed(samples)

    def flush(self) -> list[HostBurst]:
        """The stream has ended, or has a break. Returns the bursts that were still open."""
        return self._finder.flush()
