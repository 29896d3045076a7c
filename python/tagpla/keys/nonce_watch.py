"""Warns where a real key meets nonces that repeat, since an old frame then passes as a new one."""

import functools
import logging
import os

from ..arrays import Nonces, as_list
from ..core.keys import Key, fingerprint
from ..core.nonces import counters_of
from ..tally import Advice, Tally
from .key_file import is_throwaway

_log = logging.getLogger(__name__)

_MOST_REMEMBERED = 1 << 14


def is_lasting(source: object, key: object) -> bool:
    """Whether `key` is a lone key from a file that another run can use too."""
    is_from_file = isinstance(source, str | os.PathLike)
    return is_from_file and isinstance(key, Key) and not is_throwaway(fingerprint(key))


def warn_of_numbering(key: Key, cure: str) -> None:
    _warn_once(fingerprint(key).hex(), cure)


@functools.cache
def _warn_once(name: str, cure: str) -> None:
    _log.warning(
        "the key %s is used with nonces that count from 0 in every run, so a recording of one run "
        "can be replayed in the next. %s; for a simulation, use tagpla.throwaway_key()",
        name,
        cure,
    )


class NonceWatch:
    """Notices a nonce that comes twice among the recent ones."""

    def __init__(self) -> None:
        self._recent: set[bytes] = set()
        self._tally = Tally()

    def add(self, nonces: Nonces) -> None:
        if len(self._recent) > _MOST_REMEMBERED:
            self._recent.clear()
        known = len(self._recent)
        self._recent.update(row.tobytes() for row in nonces)
        if repeats := known + len(nonces) - len(self._recent):
            self._tally.add("a nonce was used again, so its tag can be replayed", repeats)


class CountingWatch:
    """Notices TBCR's nonces counting up, which lets Eve ask Alice before Bob does."""

    def __init__(self) -> None:
        self._last = -2
        self._advice = Advice("Authenticator Detector")

    def add(self, nonces: Nonces) -> None:
        """Only the last two are looked at: random ones are neighbours once in 2⁶⁴."""
        *_, before, self._last = self._last, *as_list(counters_of(nonces[-2:]))
        if self._last == before + 1:
            self._advice.give(
                "TBCR's nonces count up, so Eve can collect Alice's responses before Bob asks "
                "for them. Set the Nonce Source's Counters to Random"
            )
