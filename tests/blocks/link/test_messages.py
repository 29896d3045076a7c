"""No message ends a flowgraph, no queue grows without end, and nothing is dropped unsaid."""

import array
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, tagpla

from support import link

LARGE = np.random.default_rng(1).bytes(65_535)
JUNK = [
    pmt.PMT_T,
    pmt.PMT_NIL,
    pmt.intern("text"),
    pmt.cons(pmt.PMT_T, pmt.PMT_F),
    pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0])),
    pmt.to_pmt({"verdict": 3, "key_id": "x"}),
    pmt.to_pmt([1, 2]),
]


def framer_of(alice):
    return alice.send.__self__


def post(block, port, messages):
    for message in messages:
        block.to_basic_block()._post(pmt.intern(port), message)


def test_pdus_of_any_size_arrive_whole(key):
    sizes = [0, 1500, 1501, 1514, 3000, 65_535]
    verdicts = link.receive(key, link.transmit(key, [LARGE[:size] for size in sizes]))
    assert link.delivered(verdicts) == [LARGE[:size] for size in sizes]
    assert all(v.first and v.last and not v.gap for v in verdicts if v.payload is not None)


def test_tbcr_carries_a_pdu_of_several_frames(key):
    clean = {"snr_db": 30}
    verdicts = link.exchange(key, [LARGE[:3001]], clean, clean, bob_options={"challenges": 3})
    assert link.delivered(verdicts) == [LARGE[:3001]]


@pytest.mark.parametrize(("version", "too_large"), [(1, 1501), (2, 65_536)])
def test_a_bad_message_is_dropped_and_bob_hears_of_lost_data(key, caplog, version, too_large):
    alice = tagpla.sca_alice(key, state=link.MEMORY, frame_version=version)
    for message in [link.pdu(b"before"), *JUNK, link.pdu(bytes(too_large)), link.pdu(b"after")]:
        framer_of(alice).on_payload(message)
    alice.finish()
    verdicts = link.receive(key, link.through(alice))
    assert [(v.payload, v.gap) for v in verdicts] == [
        (b"before", None),
        (b"after", "1 frame is missing"),
    ]
    assert alice.messages_dropped() == len(JUNK) + 1
    assert "not a PDU" in caplog.text and f"more than {too_large - 1} bytes" in caplog.text
    framer_of(alice).on_payload(link.pdu(b"too late"))
    assert alice.messages_dropped() == len(JUNK) + 2


@pytest.mark.parametrize(
    ("make", "handler"),
    [
        (lambda key: tagpla.verdict_counter(source="messages"), "on_verdict"),
        (lambda key: tagpla.verdict_meter(), "on_verdict"),
        (tagpla.tbcr_challenger, "on_verdict"),
        (lambda key: tagpla.verdict_gate(key, scheme="tbcr"), "on_challenge"),
    ],
)
def test_every_other_port_drops_what_it_cannot_use(key, caplog, make, handler):
    block = make(key)
    for message in JUNK:
        getattr(block, handler)(message)
    assert block.messages_dropped() == len(JUNK)
    assert "dropped a message" in caplog.text and "stopped the flowgraph" not in caplog.text


@pytest.mark.parametrize(
    "data", [b"ab", bytearray(b"ab"), memoryview(b"ab"), [97, 98], np.array([97, 0, 98], "u1")[::2]]
)
def test_send_takes_bytes_in_any_container(key, data):
    alice = tagpla.tbcr_alice(key)
    alice.send(data)
    assert framer_of(alice)._queue.peek(1)[0].payload == b"ab"


@pytest.mark.parametrize(
    "data",
    [
        5,
        True,
        "ab",
        None,
        {1},
        np.array([1, 2]),
        np.array([1.0]),
        np.uint8(5),
        array.array("h", [1]),
    ],
    ids=repr,
)
def test_send_never_guesses(key, data):
    with pytest.raises(TypeError, match="takes bytes"):
        tagpla.tbcr_alice(key).send(data)


@pytest.mark.parametrize("size", [0, 1500])
def test_alices_queue_has_a_limit_and_a_count(key, caplog, monkeypatch, size):
    monkeypatch.setattr("gnuradio.tagpla.link.protocol.transmit_queue.MOST_QUEUED_BYTES", 17_000)
    alice = tagpla.sca_alice(key, state=link.MEMORY)
    post(framer_of(alice), "payloads", [link.pdu(bytes(size))] * 200)
    framer_of(alice).handle_waiting_messages()
    alice.finish()
    link.through(alice)
    assert alice.payloads_done() == 17_000 // (200 + size) == 200 - alice.messages_dropped()
    assert caplog.text.count("waiting to be sent") == 1


@pytest.mark.parametrize("finishes_first", [False, True])
def test_reconfiguring_loses_only_bursts_in_flight(key, finishes_first):
    alice, bob = tagpla.sca_alice(key, state=link.MEMORY), tagpla.sca_bob(key, state=link.MEMORY)
    top, verdicts, has_begun = gr.top_block(), [], threading.Event()
    bob.subscribe(lambda verdict: (verdicts.append(verdict), has_begun.set()))
    top.connect(alice, blocks.throttle(8, 1e6), bob)
    for payload in link.short_payloads(400):
        alice.send(payload)
    if finishes_first:
        alice.finish()
    top.start()
    assert has_begun.wait(60)
    top.lock()
    top.unlock()
    alice.finish()
    top.wait()
    delivered = link.delivered(verdicts)
    assert delivered == sorted(set(delivered)) and delivered[-1] == link.short_payloads(400)[-1]
    # Alice's own buffer holds 15 bursts. The rest of the allowance is for a Bob who lags.
    assert len(delivered) >= 300
    assert (len(delivered) < 400) == any(verdict.gap for verdict in verdicts)


@pytest.mark.parametrize("channel", ["", ",snr_db=30"])
def test_a_radio_goes_on_after_reconfiguring(key, tmp_path_factory, channel):
    radio = f"zmq:ipc://{tmp_path_factory.mktemp('z')}/s"
    alice, bob = tagpla.sca_alice(key, state=link.MEMORY), tagpla.sca_bob(key, state=link.MEMORY)
    hers, his = tagpla.transceiver(radio + channel, end="alice"), tagpla.transceiver(radio)
    sending, hearing, heard = gr.top_block(), gr.top_block(), {b"x": threading.Event()}
    heard[b"end"] = threading.Event()
    bob.subscribe(lambda verdict: verdict.payload and heard[verdict.payload[:3].strip()].set())
    sending.connect(alice, hers)
    hearing.connect(his, bob)
    for _ in range(200):
        alice.send(b"x".ljust(1500))
    sending.start(), hearing.start()
    try:
        assert heard[b"x"].wait(60)
        sending.lock()
        sending.unlock()
        alice.send(b"end")
        assert heard[b"end"].wait(60)
    finally:
        for top, end in (sending, hers), (hearing, his):
            top.stop(), top.wait(), end.close()
