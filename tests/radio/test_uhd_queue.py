"""How much the transceiver lets wait for a USRP."""

from types import SimpleNamespace

import numpy as np
from gnuradio.tagpla.radio.uhd import _UsrpRelay


def test_no_more_than_half_a_second_waits_for_the_air(monkeypatch):
    now_s, taken = [0.0], [0]
    monkeypatch.setattr("time.monotonic", lambda: now_s[0])
    relay = _UsrpRelay(SimpleNamespace(nitems_read=lambda port: taken[0]), 1000, 0)
    relay.load(np.ones(800, np.complex64))
    assert not relay.advance()
    # The driver has the whole burst now, but needs 0.8 s to send it.
    taken[0] = 800
    assert not relay.advance()
    now_s[0] = 0.4
    assert relay.advance()
