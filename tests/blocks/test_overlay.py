"""The overlay's two blocks, in flowgraphs with GNU Radio's own OFDM modem."""

import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, digital, gr, pdu, tagpla
from gnuradio.tagpla.core.keys import Key, fingerprint
from gnuradio.tagpla.keys.ring import KeyRing, Member
from gnuradio.tagpla.verdicts.verdict import Verdict

from support import link, modems
from support.modems import MODEMS, TIME_S, random_payloads

OFDM, TAG = MODEMS["ofdm"], "packet_length"
PAYLOADS = [*random_payloads(20), *random_payloads(10, 400, seed=2)]


def to_pdus(top, source, sink, port):
    converter = pdu.tagged_stream_to_pdu(gr.types.byte_t, TAG)
    top.connect(source, converter)
    top.msg_connect(converter, "pdus", sink, port)


def stock_link(alices_key, bobs_key, state=":memory:"):
    """Packets back to back, on this computer's clock. Returns the PDUs decoded and passed."""
    top, source, store = gr.top_block(), modems.tagged_source(PAYLOADS), blocks.message_debug()
    tagger = tagpla.overlay_tagger(alices_key, length_tag=TAG)
    verifier = tagpla.overlay_verifier(bobs_key, state=state, tolerance_s=20)
    channel, receiver = (
        channels.channel_model(0.5, 0.004, 1, [1, 0.2j], 1, True),
        digital.ofdm_rx(bps_payload=2),
    )
    top.connect(source, digital.ofdm_tx(bps_payload=2), tagger, channel, receiver)
    top.connect(channel, verifier)
    to_pdus(top, source, tagger, "payloads")
    to_pdus(top, receiver, verifier, "decoded")
    top.msg_connect(verifier, "payloads", store, "store")
    decoded = blocks.message_debug()
    to_pdus(top, receiver, decoded, "store")
    top.run()
    assert tagger.counts() == {"tagged": 30, "untagged": 0}
    return [
        [pmt.to_python(s.get_message(i)) for i in range(s.num_messages())] for s in (decoded, store)
    ]


def test_the_stock_link_passes_alices_packets_across_restarts(key, tmp_path):
    ring = KeyRing(Member(n, fingerprint(k), k) for n, k in [("a", Key.generate()), ("b", key)])
    for _ in range(2):
        decoded, passed = stock_link(key, ring, tmp_path / "state")
        assert [bytes(data) for _, data in passed] == [bytes(data) for _, data in decoded]
        assert len(passed) > 20
        assert passed[0][0]["sender"] == "b" and "ofdm_sync_carr_offset" in passed[0][0]
    decoded, passed = stock_link(Key.generate(), ring)
    assert len(decoded) > 20 and not passed


@pytest.mark.parametrize("most_items", [61, 100_000])
@pytest.mark.parametrize("name", MODEMS)
def test_silence_parts_bursts_up_to_the_last_sample(key, name, most_items):
    modem = MODEMS[name]
    options = modem.options | {"covers": "sender", "time_s": TIME_S}
    plain = modem.stream(PAYLOADS[:4])[: -modems.GAP]
    sent = link.through(tagpla.overlay_tagger(key, **options), samples=plain, most_items=most_items)
    assert sent == pytest.approx(modems.tag(key, plain, modem.settings()), abs=1e-5)
    verifier, verdicts = tagpla.overlay_verifier(key, state=":memory:", **options), []
    verifier.subscribe(verdicts.append)
    link.through(verifier, samples=sent, most_items=most_items)
    assert link.words(verdicts) == ["accepted"] * 4


def passed_pdus(verifier, samples, pdus):
    """What leaves on `payloads`, as Python's values, when the `pdus` wait ready."""
    top, store = gr.top_block(), blocks.message_debug()
    for metadata, data in pdus:
        verifier._worker.on_decoded(pmt.cons(metadata, pmt.init_u8vector(len(data), list(data))))
    top.connect(blocks.vector_source_c(OFDM.channel(samples, 30)), verifier)
    top.msg_connect(verifier, "payloads", store, "store")
    top.run()
    return [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]


def recorded_verifier(keys):
    return tagpla.overlay_verifier(keys, time_s=TIME_S, state=":memory:", patience_s=0)


def test_a_replayed_pdu_does_not_leave_on_payloads(key):
    sent = modems.tag(key, OFDM.stream(PAYLOADS[:1]), OFDM.settings(), PAYLOADS[:1])
    verifier = recorded_verifier(key)
    assert len(passed_pdus(verifier, np.tile(sent, 2), [(pmt.PMT_NIL, PAYLOADS[0])] * 2)) == 1
    assert verifier.counts() == {"decoded": 2, "passed": 1, "waiting": 1, "dropped": 0}


def test_a_pdus_own_metadata_never_passes_for_a_verdicts_field(key):
    forged = pmt.to_pmt({field.name: "forged" for field in dataclasses.fields(Verdict)})
    twice = pmt.acons(pmt.intern("sender"), pmt.intern("forged"), forged)
    kinds = [pmt.acons(pmt.intern("rssi"), pmt.from_long(-70), twice), pmt.from_long(1)]
    sent = modems.tag(key, OFDM.stream(PAYLOADS[:2]), OFDM.settings(), PAYLOADS[:2])
    first, second = passed_pdus(recorded_verifier(key), sent, zip(kinds, PAYLOADS, strict=False))
    assert "forged" not in first[0].values() and first[0]["rssi"] == -70
    assert first[0]["verdict"] == second[0]["verdict"] == "accepted"


def test_a_pdu_may_claim_its_sender(key, wrong_key):
    ring = KeyRing(Member(n, fingerprint(k), k) for n, k in [("Ann", key), ("Bea", wrong_key)])
    claims = [pmt.to_pmt({"claimed_sender": name}) for name in ("Bea", 7, "Ann")]
    sent = modems.tag(key, OFDM.stream(PAYLOADS[:3]), OFDM.settings(), PAYLOADS[:3])
    ((metadata, data),) = passed_pdus(
        recorded_verifier(ring), sent, zip(claims, PAYLOADS, strict=False)
    )
    assert (metadata["sender"], bytes(data)) == ("Ann", PAYLOADS[2])
