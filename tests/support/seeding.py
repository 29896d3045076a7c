"""Makes what a test's own process draws at random the same on every run."""

import random
import time
from types import SimpleNamespace

_REAL_TIME_NS = time.time_ns
# Early in 2026, so that a subprocess, which reads the real clock, takes later counters.
_FIRST_NS = 1_770_000_000 * 10**9
_STEP_NS = 10 * 10**9


def seed_draws(monkeypatch, name):
    """Seed new keys, TBCR's nonces, first sequence numbers and Alice's counters from `name`.

    Each of them changes the tag, and so could tip a frame that lies near the threshold.
    """
    rng = random.Random(name)
    monkeypatch.setattr("secrets.token_bytes", rng.randbytes)
    monkeypatch.setattr("secrets.randbits", rng.getrandbits)
    monkeypatch.setattr("secrets.randbelow", rng.randrange)
    readings = iter(range(_FIRST_NS, 2 * _FIRST_NS, _STEP_NS))

    def time_ns():
        # A test that sets the clock itself is obeyed.
        return next(readings) if time.time_ns is _REAL_TIME_NS else time.time_ns()

    monkeypatch.setattr("gnuradio.tagpla.verdicts.counters.time", SimpleNamespace(time_ns=time_ns))
