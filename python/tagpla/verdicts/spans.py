"""A bounded record of the times that have been used as nonces, which outlasts a wrong clock.

A single highest time would do if clocks only went forward. But after a clock that was fast has
been put right, every new time lies below it. So the used times are kept as a few spans, and the
gaps between them stay free. Joining two spans gives up a gap, and never frees a used time.
"""

import bisect
import itertools

#: The first and last time of each span in turn, in rising order, as a state file holds them.
Spans = tuple[int, ...]

#: A line of a state file holds 64 numbers.
MAX_SPANS = 32


def contains(spans: Spans, time: int) -> bool:
    """Whether `time` lies in one of the `spans`."""
    place = bisect.bisect_left(spans, time)
    return place % 2 == 1 or spans[place : place + 1] == (time,)


def with_span(spans: Spans, first: int, last: int, now: int) -> Spans:
    """The `spans`, with the times from `first` to `last` added.

    When there are too many, the gap that is given up is the one that is shortest for its distance
    from the time `now`, since a clock is least likely to be set to that one.
    """
    below, above = bisect.bisect_left(spans, first - 1), bisect.bisect_right(spans, last + 1)
    touched = spans[below - below % 2 : above + above % 2]
    joined = min((first, *touched)), max((last, *touched))
    spans = (*spans[: below - below % 2], *joined, *spans[above + above % 2 :])
    if len(spans) <= 2 * MAX_SPANS:
        return spans
    gaps = itertools.islice(itertools.pairwise(spans), 1, None, 2)
    worths = [(high - low) / max(now - high, low - now, 1) for low, high in gaps]
    place = 1 + 2 * worths.index(min(worths))
    return spans[:place] + spans[place + 2 :]
