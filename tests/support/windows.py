"""Bob's replay windows on their own."""

import contextlib

from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.freshness import replay_windows
from gnuradio.tagpla.verdicts.replay import Claim
from gnuradio.tagpla.verdicts.state_files import BobsFiles


class Windows(contextlib.closing):
    """Those of frame version 1, which the first release's files hold."""

    def __init__(self, fingerprints, state, **settings):
        super().__init__(BobsFiles(fingerprints, state, holds=True))
        self._windows = replay_windows(self.thing, LinkSettings(**settings))

    def __enter__(self):
        return self

    def admit(self, fingerprint, counters):
        return self._windows.admit([Claim(fingerprint, 1, counter) for counter in counters])
