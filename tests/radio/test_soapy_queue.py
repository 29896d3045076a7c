"""What the transmit stream knows of a driver's queue, on a clock that only the test moves."""

from types import SimpleNamespace

import numpy as np
import pytest
import SoapySDR
from gnuradio.tagpla.radio import hardware, soapy_streams
from gnuradio.tagpla.radio.interface import Losses

RATE_HZ, BUFFER = 2.4e6, 4096


class MuteDevice:
    """It tells of no underflow, but counts those inside a burst. It is also the clock."""

    def __init__(self, queued_buffers, ppm=0, stalls_s=()):
        self.now_s = self.dry_at_s = 0.0
        self.tears, self._last = 0, 0
        self._buffer_s = BUFFER / RATE_HZ / (1 + ppm * 1e-6)
        self._queue_s, self._stalls_s = queued_buffers * self._buffer_s, iter(stalls_s)
        self.setupStream = self.activateStream = lambda *_: 0
        self.getStreamMTU, self.getFullDuplex = lambda _: BUFFER, lambda *_: True

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds

    def readStreamStatus(self, *_, **__):
        return SimpleNamespace(ret=SoapySDR.SOAPY_SDR_NOT_SUPPORTED)

    def writeStream(self, stream, parts, *_):
        part = parts[0][:BUFFER]
        self.tears += bool(self.now_s > self.dry_at_s and self._last and part[0])
        self.dry_at_s, self._last = max(self.dry_at_s, self.now_s) + self._buffer_s, part[-1]
        self.now_s = max(self.now_s, self.dry_at_s - self._queue_s) + next(self._stalls_s, 0)
        return SimpleNamespace(ret=len(part))


@pytest.fixture
def send(monkeypatch):
    def send_bursts(device, count):
        """Return the underflows that the stream counted, and the longest wait for the air."""
        for module in hardware, soapy_streams:
            monkeypatch.setattr(module, "time", device)
        losses, longest_s = Losses(), 0
        stream = soapy_streams.TransmitStream(device, RATE_HZ, lambda: None, losses, 0, None)
        burst = np.pad(np.full(11_000, 0.3, np.complex64), (500, 6000))
        for _ in range(count):
            longest_s = max(longest_s, device.dry_at_s - device.now_s)
            stream.load(burst)
            while not stream.advance():
                pass
        while not (stream.advance() and stream.drain()):
            pass
        return losses.counts["underflow"], longest_s

    return send_bursts


@pytest.mark.parametrize("queued_buffers", [3, 4, 16])
def test_each_tear_is_counted_and_no_gap_between_bursts(send, queued_buffers):
    """The stalls are on both sides of what the queue can cover."""
    random = np.random.default_rng(queued_buffers)
    stalls_s = random.uniform(0, 2 * queued_buffers * BUFFER / RATE_HZ, 2000)
    device = MuteDevice(queued_buffers, stalls_s=stalls_s * (random.random(2000) < 0.1))
    counted, _ = send(device, 300)
    assert counted == device.tears > 20


def test_a_slow_sample_clock_is_not_taken_for_tears(send):
    """In 11 s, this error would add up to more than the queue holds."""
    device = MuteDevice(3, ppm=-700)
    assert send(device, 1500)[0] == device.tears == 0


def test_no_more_than_half_a_second_waits_in_a_deep_queue(send):
    assert 0.4 < send(MuteDevice(10_000), 300)[1] <= 0.5
