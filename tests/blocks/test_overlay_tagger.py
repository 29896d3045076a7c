"""The Overlay Tagger, in flowgraphs."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, pdu, tagpla
from gnuradio.tagpla.blocks.common.messages import to_pdu
from gnuradio.tagpla.overlay.tagging import sent_payloads

from support import modems
from support.bursts import PATIENCE_S
from support.modems import MODEMS, TIME_S, random_payloads

OFDM, TAG = MODEMS["ofdm"], "packet_length"
PAYLOADS = [*random_payloads(20), *random_payloads(10, 400, seed=2)]
PERIOD = 1560


def stream_tag(offset, name, number):
    return gr.python_to_tag([offset, pmt.intern(name), pmt.from_long(number)])


@pytest.fixture(scope="module")
def packets():
    """Ten, with padding; one a row."""
    return np.pad(OFDM.bursts(PAYLOADS[:10]), ((0, 0), (200, 400)))


def sent(key, packets, pdus, tags, length_tag=TAG):
    """The tagger's counts, and for each burst the number of the payload that Bob accepts."""
    tagger = tagpla.overlay_tagger(key, length_tag=length_tag, time_s=TIME_S)
    # They are all there at the start, so that no thread's speed matters.
    for message in pdus:
        tagger._worker.on_payload(message)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_c(packets.ravel(), False, 1, tags), tagger, sink)
    top.run()
    assert len(sink.data()) == packets.size
    heard = OFDM.channel(np.pad(sink.data(), (0, 2000)), 25)
    verdicts = modems.verify(key, heard, OFDM.settings(), PAYLOADS[:10])
    passed = {v.sample // PERIOD: PAYLOADS.index(v.payload) for v in verdicts if v.payload}
    return tagger.counts(), passed, verdicts


def length_tags(numbers):
    return [stream_tag(PERIOD * number, TAG, PERIOD) for number in numbers]


def test_a_muted_packet_and_a_lost_length_tag_shift_no_payload(key, packets):
    packets = packets.copy()
    packets[[0, 6]] = 0
    pdus = [to_pdu(pmt.PMT_NIL, payload) for payload in PAYLOADS[:10]]
    counts, passed, _ = sent(key, packets, pdus, length_tags(n for n in range(10) if n != 3))
    assert counts == {"tagged": 7, "untagged": 3}
    assert passed == {number: number for number in (1, 2, 4, 5, 7, 8, 9)}


@pytest.mark.parametrize("length_tag", [TAG, ""])
def test_a_packet_id_pairs_payloads_with_bursts(key, packets, length_tag):
    """The third PDU is lost, and so is the sixth packet's burst."""
    numbers = [0, 1, 2, 3, 4, 6, 7, 8, 9]
    pdus = [
        to_pdu(pmt.dict_add(pmt.make_dict(), pmt.intern("packet_id"), pmt.from_uint64(n)), payload)
        for n, payload in enumerate(PAYLOADS[:10])
        if n != 2
    ]
    tags = [stream_tag(PERIOD * place, "packet_id", n) for place, n in enumerate(numbers)]
    counts, passed, _ = sent(key, packets[numbers], pdus, tags + length_tags(range(9)), length_tag)
    assert counts == {"tagged": 8, "untagged": 1}
    assert passed == {place: n for place, n in enumerate(numbers) if n != 2}


def test_bursts_with_no_payload_show_only_the_sender(key, packets, monkeypatch, caplog):
    monkeypatch.setattr(sent_payloads, "_PATIENCE_S", 0.01)
    counts, passed, verdicts = sent(key, packets[:2], [], length_tags(range(2)))
    assert counts == {"tagged": 0, "untagged": 2} and not passed
    assert [verdict.tag_passed for verdict in verdicts] == [True, True]
    assert "`payloads` port" in caplog.text


def wait_for(condition):
    end_s = time.monotonic() + PATIENCE_S
    while not condition() and time.monotonic() < end_s:
        time.sleep(0.01)
    return condition()


@pytest.mark.slow
@pytest.mark.alone
@pytest.mark.parametrize("length_tag", [TAG, ""])
def test_a_lone_burst_leaves_an_idle_modem(key, length_tag):
    source, sink = pdu.pdu_to_tagged_stream(gr.types.byte_t, TAG), blocks.vector_sink_c()
    tagger, top = tagpla.overlay_tagger(key, covers="sender", length_tag=length_tag), gr.top_block()
    top.connect(source, digital.ofdm_tx(bps_payload=2), tagger, sink)
    top.start()
    try:
        source.to_basic_block()._post(pmt.intern("pdus"), to_pdu(pmt.PMT_NIL, PAYLOADS[0]))
        assert wait_for(lambda: len(sink.data()) == 960)
    finally:
        top.stop()
        top.wait()
    assert tagger.counts() == {"tagged": 1, "untagged": 0}


@pytest.mark.slow
@pytest.mark.alone
def test_a_live_tagger_waits_for_the_air_and_can_be_stopped_meanwhile(key, packets):
    """At one sample a second, the first burst's own padding takes minutes."""
    source = blocks.vector_source_c(packets.ravel(), False, 1, length_tags(range(10)))
    tagger = tagpla.overlay_tagger(key, covers="sender", length_tag=TAG, sample_rate_hz=1)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, tagger, sink)
    top.start()
    wait_for(sink.data)
    time.sleep(0.2)
    top.stop()
    top.wait()
    assert 0 < len(sink.data()) < PERIOD and tagger.counts()["tagged"] == 0


def test_stream_tags_keep_their_places(key):
    top, source = gr.top_block(), modems.tagged_source(PAYLOADS)
    modulator, before, after = (
        digital.ofdm_tx(bps_payload=2),
        blocks.vector_sink_c(),
        blocks.vector_sink_c(),
    )
    top.connect(
        source, modulator, tagpla.overlay_tagger(key, covers="sender", length_tag=TAG), after
    )
    top.connect(modulator, before)
    top.run()
    first, second = (
        sorted((t.offset, str(t.key), str(t.value)) for t in s.tags()) for s in (before, after)
    )
    assert first == second and len(before.data()) == len(after.data())


def test_a_wrong_length_tag_is_named(key, caplog):
    top, tagger = gr.top_block(), tagpla.overlay_tagger(key, covers="sender", length_tag="other")
    top.connect(modems.tagged_source(PAYLOADS[:2]), digital.ofdm_tx(), tagger, blocks.null_sink(8))
    top.run()
    assert "'other' so far, but there is: packet_length" in caplog.text


@pytest.mark.parametrize(("options", "is_paced"), [({}, False), ({"sample_rate_hz": 2e4}, True)])
def test_ofdm_at_the_default_rate_may_really_be_faster_and_is_not_paced(key, options, is_paced):
    stream = tagpla.overlay_tagger(key, length_tag=TAG, **options)._worker._stream
    stream.feed(np.zeros(2_000_000, np.complex64))
    stream.take(stream.held)
    assert (stream.wait_s > 0) == is_paced
