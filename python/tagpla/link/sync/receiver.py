"""All of the receiver's stages in one thread, for those who need no more speed."""

from collections.abc import Callable

from ...arrays import Frames
from ...params import DEFAULT_SEARCH_HZ
from ..frame.header import Header
from ..frame.lead_in import LeadIn
from ..frame.pulse import Rates
from .bodies import finish_reading
from .burst import Burst
from .finder import Finder
from .reader import Reader


class Receiver:
    """A `Finder` and a `Reader`, whose arguments it takes."""

    def __init__(
        self,
        rates: Rates,
        wants: Callable[[Header], bool] = lambda header: True,
        search_hz: float = DEFAULT_SEARCH_HZ,
        lead_in: LeadIn | None = None,
    ) -> None:
        self._finder = Finder(rates, search_hz, lead_in)
        self._reader = Reader(rates, wants, lead_in)

    def feed(self, samples: Frames) -> list[Burst]:
        """The bursts that end in a radio's next `samples`, which may come in any chunking."""
        return finish_reading(self._reader.read([self._finder.feed(samples)]))
