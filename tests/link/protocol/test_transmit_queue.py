import threading
from unittest import mock

import pytest
from gnuradio.tagpla.errors import InputError
from gnuradio.tagpla.link.frame.settings import LinkSettings
from gnuradio.tagpla.link.protocol.transmit_queue import TransmitQueue


@pytest.fixture
def woken():
    return mock.Mock()


@pytest.fixture
def queue(woken):
    with mock.patch("secrets.randbelow", lambda _: 2**32 - 2):
        return TransmitQueue(LinkSettings(), woken)


def test_packets_have_the_numbers_and_flags_of_the_frame_format(queue):
    queue.put(bytes(3001), first=True, last=False, wait=False)
    queue.skip(2)
    queue.put(b"", first=False, last=True, wait=False)
    queue.put(bytes(1500), first=True, last=True, wait=False)
    assert [(p.sequence, len(p.payload), p.flags) for p in queue.peek(9)] == [
        (2**32 - 2, 1500, 128 + 32),
        (2**32 - 1, 1500, 64 + 32),
        (0, 1, 64 + 4),
        (3, 0, 8),
        (4, 1500, 4 + 8),
    ]


def test_the_largest_payload(queue):
    assert queue.put(bytes(65_535), True, True, wait=False)
    with pytest.raises(InputError, match="0 to 65535 bytes"):
        queue.put(bytes(65_536), True, True, wait=False)


def test_a_packet_is_kept_until_it_is_released(queue, woken):
    for payload in (b"a", b"b", b"c"):
        queue.put(payload, True, True, wait=False)
    queue.close()
    assert not queue.put(b"d", True, True, wait=True) and woken.call_count == 2
    queue.take(3)
    queue.release(1)
    assert (queue.done, queue.is_finished, woken.call_count) == (1, False, 2)
    queue.rewind()
    assert [packet.payload for packet in queue.peek(9)] == [b"b", b"c"]
    queue.take(2)
    queue.release()
    assert (queue.done, queue.is_finished, woken.call_count) == (3, True, 3)


@pytest.mark.parametrize(("size", "most"), [(1, 1024), (60_000, 247)])
def test_a_sender_waits_for_room(queue, size, most):
    for _ in range(most):
        queue.put(bytes(size), True, True, wait=True)
    sender = threading.Thread(target=queue.put, args=(b"", True, True, True), daemon=True)
    sender.start()
    sender.join(0.05)
    assert sender.is_alive() and queue.is_full == (size > 1)
    queue.take(40)
    queue.release()
    sender.join(60)
    assert not sender.is_alive() and not queue.is_full
