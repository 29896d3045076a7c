"""The Overlay Tagger, in flowgraphs."""

from gnuradio import blocks, digital, gr, tagpla

from support import modems
from support.modems import random_payloads

TAG = "packet_length"
PAYLOADS = [*random_payloads(20), *random_payloads(10, 400, seed=2)]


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
