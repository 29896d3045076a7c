import functools
import logging
import subprocess
import sys
import threading

import numpy as np
import pytest
import zmq
from gnuradio import blocks, gr, zeromq
from gnuradio.tagpla.bench.delays import free_ports
from gnuradio.tagpla.errors import Fault, InputError
from gnuradio.tagpla.radio.address import open_radio
from gnuradio.tagpla.radio.interface import RadioOptions

from support.bursts import PATIENCE_S, Collector, Feed, burst_source, loud_runs, make_burst
from support.paths import ROOT

#: 1,024 symbols at 4 samples each, and what the channel model keeps back.
SILENCE = 4096 + 16


@pytest.fixture
def path(tmp_path_factory):
    # A test's own folder has too long a name for a socket.
    return tmp_path_factory.mktemp("zmq") / "link"


@pytest.fixture
def place(path):
    return f"ipc://{path}"


class End:
    """One end's radio in a running flowgraph."""

    def __init__(self, address, role, receive=False, source=None):
        self.radio = open_radio(f"zmq:{address}", RadioOptions(), role, receive, bool(source))
        self.top = gr.top_block()
        self.heard = Collector()
        if receive:
            self.top.connect(self.radio.source(), self.heard)
        if source:
            self.top.connect(source, self.radio.sink())
        self.top.start()

    def stop(self):
        self.top.stop()
        self.finish()

    def finish(self):
        try:
            self.top.wait()
        finally:
            self.radio.close()


@pytest.fixture
def start():
    ends = []

    def start_end(*args, **named):
        ends.append(End(*args, **named))
        return ends[-1]

    yield start_end
    for end in ends:
        end.stop()


@pytest.fixture
def peer():
    """Makes plain ZeroMQ sockets."""
    context, made = zmq.Context(), []

    def make(kind):
        made.append(context.socket(kind))
        made[-1].rcvtimeo = made[-1].sndtimeo = 1000 * PATIENCE_S
        return made[-1]

    yield make
    context.destroy(linger=0)


@pytest.fixture
def warned():
    """An event that the first warning sets."""
    event = threading.Event()
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: event.set()
    logging.getLogger().addHandler(handler)
    yield event
    logging.getLogger().removeHandler(handler)


def on_the_wire(bursts):
    return np.concatenate([np.pad(burst, (0, SILENCE)) for burst in bursts])


@pytest.mark.parametrize("form", ["{}", "tcp://127.0.0.1:{}", "localhost:{}"])
def test_a_clean_link_is_exact_when_bob_starts_first(start, form):
    address, bursts = form.format(free_ports()), [make_burst(n) for n in (2000, 250_000, 1, 9001)]
    bob = start(address, "bob", receive=True)
    start(address, "alice", source=burst_source(bursts)).finish()
    expected = on_the_wire(bursts)
    np.testing.assert_array_equal(bob.heard.wait_for(len(expected)), expected)


def test_a_lone_sender_says_once_that_it_waits_and_then_delivers(start, place, warned, caplog):
    bursts = [make_burst(2000), make_burst(3000)]
    alice = start(place, "alice", source=burst_source(bursts))
    assert warned.wait(PATIENCE_S)
    bob = start(place, "bob", receive=True)
    alice.finish()
    expected = on_the_wire(bursts)
    np.testing.assert_array_equal(bob.heard.wait_for(len(expected)), expected)
    assert caplog.messages == [f"waiting for the other end on {place}"]


@pytest.mark.parametrize("options", ["", ",snr_db=20"])
def test_a_sender_with_no_peer_can_be_stopped(start, place, warned, options):
    alice = start(place + options, "alice", source=burst_source([make_burst(2000)], repeat=True))
    assert warned.wait(PATIENCE_S)
    alice.stop()


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_a_slow_receiver_loses_nothing_when_the_sending_process_exits(start, place, transport):
    address = place if transport == "ipc" else str(free_ports())
    sender = f"""
from gnuradio import gr
from gnuradio.tagpla.radio.address import RadioOptions, open_radio
from support.bursts import burst_source, make_burst
radio = open_radio({f"zmq:{address}"!r}, RadioOptions(), "alice", False, True)
top = gr.top_block()
top.connect(burst_source([make_burst(2000 + n) for n in range(200)]), radio.sink())
top.run()
radio.close()
"""
    radio = open_radio(f"zmq:{address}", RadioOptions(), "bob", True, False)
    top, heard = gr.top_block(), Collector()
    top.connect(radio.source(), blocks.throttle(8, 2e6), heard)
    top.start()
    try:
        ran = subprocess.run(
            [sys.executable, "-c", sender], cwd=ROOT / "tests", stdout=subprocess.PIPE, check=True
        )
        expected = on_the_wire([make_burst(2000 + n) for n in range(200)])
        np.testing.assert_array_equal(heard.wait_for(len(expected)), expected)
        assert ran.stdout == b""
    finally:
        top.stop()
        top.wait()
        radio.close()


def test_the_channel_prints_nothing(start, place, capfd):
    through_channel(start, place, "snr_db=10", make_burst(2000))
    assert capfd.readouterr() == ("", "")


def test_a_peer_that_does_not_read_holds_the_sender_back(start, place, peer):
    puller = peer(zmq.PULL)
    puller.rcvhwm = 1
    puller.connect(place)
    source = burst_source([make_burst(60_000)], repeat=True)
    start(place, "alice", source=source)
    for taken in range(1, 100):
        puller.recv()
        assert source.nitems_written(0) < (taken + 20) * 60_000


def test_a_sender_does_not_hang_up_on_samples_that_the_peer_has_not_taken(start, place, peer):
    puller = peer(zmq.PULL)
    puller.rcvhwm = 1
    puller.connect(place)
    alice = start(place, "alice", source=burst_source(4 * [make_burst(100)]))
    ending = threading.Thread(target=alice.finish)
    ending.start()
    ending.join(0.5)
    assert ending.is_alive()
    assert [len(puller.recv()) for _ in range(4)] == 4 * [8 * (100 + SILENCE)]
    ending.join()


def test_either_end_may_restart(start, place):
    burst, feed = make_burst(2000), Feed()
    count = len(burst) + SILENCE
    bob = start(place, "bob", receive=True)
    start(place, "alice", source=burst_source([burst])).finish()
    start(place, "alice", source=feed.block)
    feed.bursts.put(burst)
    bob.heard.wait_for(2 * count)
    bob.stop()
    bob = start(place, "bob", receive=True)
    # One burst may go to the connection that is closing.
    for _ in range(50):
        feed.bursts.put(burst)
    np.testing.assert_array_equal(bob.heard.wait_for(count)[:2000], burst)


def test_turn_after_turn(start, place):
    feeds = Feed(), Feed()
    alice = start(place, "alice", receive=True, source=feeds[0].block)
    bob = start(place, "bob", receive=True, source=feeds[1].block)
    challenge, response = make_burst(2000), make_burst(3000)
    for turn in range(1, 31):
        feeds[1].bursts.put(challenge)
        at_alice = alice.heard.wait_for(turn * (2000 + SILENCE))
        feeds[0].bursts.put(response)
        at_bob = bob.heard.wait_for(turn * (3000 + SILENCE))
    np.testing.assert_array_equal(at_alice, on_the_wire(30 * [challenge]))
    np.testing.assert_array_equal(at_bob, on_the_wire(30 * [response]))


def test_challenges_for_an_absent_alice_are_dropped(start, place, warned):
    feed = Feed()
    start(place, "bob", receive=True, source=feed.block)
    for _ in range(5):
        feed.bursts.put(make_burst(2000))
    assert warned.wait(PATIENCE_S)
    alice = start(place, "alice", receive=True)
    feed.bursts.put(make_burst(3000))
    heard = alice.heard.wait_for(3000 + SILENCE)
    assert np.diff(loud_runs(heard)).ravel().tolist() in ([3000], [2000, 3000])


def through_channel(start, place, options, burst, applied_by="bob"):
    address = {"alice": place, "bob": place, applied_by: f"{place},{options}"}
    bob = start(address["bob"], "bob", receive=True)
    start(address["alice"], "alice", source=burst_source([burst])).finish()
    heard = bob.heard.wait_for(len(burst) + 4000)
    bob.stop()
    return heard


@pytest.mark.parametrize("applied_by", ["bob", "alice"])
def test_noise_offset_and_dc_have_the_size_asked(start, place, applied_by):
    tone = np.full(100_000, 0.35, np.complex64)
    heard = through_channel(start, place, "snr_db=26,cfo_hz=-2e4,dc=2,seed=1", tone, applied_by)
    body, silence = heard[:99_000], heard[100_000:]
    carrier = np.exp(-2j * np.pi * 0.01 * np.arange(len(body)))
    gain = np.vdot(carrier, body) / len(body)
    assert abs(gain) == pytest.approx(0.35, rel=0.01)
    assert body.mean() == pytest.approx(2, abs=0.01)
    # Es/N0 of 26 dB at 4 samples a symbol is 20 dB a sample.
    assert np.var(body - gain * carrier) == pytest.approx(0.35**2 / 100, rel=0.05)
    assert np.var(silence) == pytest.approx(0.35**2 / 100, rel=0.1)


def test_a_clock_error_shortens_the_burst_and_its_tail_still_comes(start, place):
    tone = np.pad(np.full(100_000, 0.35, np.complex64), (20, 0))
    ((first, last),) = loud_runs(through_channel(start, place, "ppm=500", tone), 0.175)
    assert last - first == pytest.approx(99_950, abs=1)


def test_a_seed_repeats_the_noise(start, place):
    one, same, other = (
        through_channel(start, place, f"snr_db=0,seed={seed}", make_burst(100))[:4000]
        for seed in (0, 0, 1)
    )
    np.testing.assert_allclose(one, same, atol=1e-5)
    assert np.abs(one - other).mean() > 0.1


def test_gnu_radios_own_blocks_can_be_the_peer(start):
    burst, heard = make_burst(20_000), Collector()
    to_stock = f"tcp://127.0.0.1:{free_ports()}"
    start(to_stock, "alice", source=burst_source([burst]))
    from_stock = zeromq.push_sink(8, 1, "tcp://127.0.0.1:*")
    bob = start(from_stock.last_endpoint(), "bob", receive=True)
    top, stock = gr.top_block(), zeromq.pull_source(8, 1, to_stock)
    top.connect(stock, from_stock)
    top.connect(stock, heard)
    top.start()
    try:
        np.testing.assert_array_equal(heard.wait_for(20_000)[:20_000], burst)
        np.testing.assert_array_equal(bob.heard.wait_for(20_000)[:20_000], burst)
    finally:
        top.stop()
        top.wait()


def test_a_stock_sink_feeds_tbcrs_alice_only_where_it_can_connect(start):
    port = free_ports()
    alice, burst = start(str(port), "alice", receive=True), make_burst(20_000)
    make_sink = functools.partial(zeromq.push_sink, 8, 1, f"tcp://127.0.0.1:{port + 1}")
    if int(gr.minor_version()) < 6:
        with pytest.raises(TypeError):
            make_sink(bind=False)
        return
    top = gr.top_block()
    top.connect(blocks.vector_source_c(burst, True), make_sink(bind=False))
    top.start()
    try:
        np.testing.assert_array_equal(alice.heard.wait_for(20_000)[:20_000], burst)
    finally:
        top.stop()
        top.wait()


@pytest.mark.parametrize(
    ("size", "line"), [(13, "13 bytes .* not whole cf32"), (2**24 + 8, "more than 16 MiB")]
)
def test_a_bad_message_is_a_fault(start, place, peer, size, line):
    pusher = peer(zmq.PUSH)
    pusher.bind(place)
    bob = start(place, "bob", receive=True)
    pusher.send(bytes(size))
    with pytest.raises(Fault, match=line):
        bob.finish()


@pytest.mark.parametrize("transport", ["tcp", "ipc"])
def test_an_address_in_use_is_refused_until_it_is_closed(place, transport):
    arguments = f"zmq:{place if transport == 'ipc' else free_ports()}", RadioOptions(), "alice"
    first = open_radio(*arguments, False, True)
    with pytest.raises(InputError, match=r"already in use.*another address"):
        open_radio(*arguments, True, True)
    first.close()
    first.close()
    open_radio(*arguments, False, True).close()


def test_a_file_at_the_socket_path_is_kept(path, place):
    path.write_text("precious")
    with pytest.raises(InputError, match="a file of that name exists"):
        open_radio(f"zmq:{place}", RadioOptions(), "alice", False, True)
    assert path.read_text() == "precious"


def test_closing_the_radio_ends_a_running_flowgraph(start, place):
    alice = start(place, "alice", receive=True, source=burst_source([make_burst(9)], repeat=True))
    alice.radio.close()
    alice.top.wait()


def test_a_burst_with_no_length_tag_is_an_error(start, place):
    with pytest.raises(ValueError, match="packet_len"):
        start(place, "alice", source=blocks.vector_source_c([1, 2, 3])).finish()
