#!/usr/bin/env python3
"""The SUP baseline in a flowgraph, with GNU Radio's (64, 32) polar code.

Bob must decode the message, and encode it again, before he can look for the tag.
Usage: sup_polar.py [SNR_DB]
"""

import sys

import numpy as np
from gnuradio import blocks, digital, fec, gr, tagpla
from gnuradio.fec import polar

LENGTH, FRAMES = 64, 10_000
snr_db = float(sys.argv[1]) if sys.argv[1:] else 10.0

frozen = sorted(map(int, polar.cc.frozen_bit_positions(LENGTH, LENGTH // 2)))
code = (LENGTH, LENGTH // 2, frozen, [0] * len(frozen))
sup = {"scheme": "sup", "profile": "paper", "length": LENGTH}
key = tagpla.throwaway_key()


def modulator():
    """From bits to frames of coded BPSK."""
    return (
        fec.encoder(fec.polar_encoder.make(*code), gr.sizeof_char, gr.sizeof_char),
        digital.chunks_to_symbols_bc([1, -1]),
        blocks.stream_to_vector(gr.sizeof_gr_complex, LENGTH),
    )


top, counter = gr.top_block(), tagpla.verdict_counter()
bits = np.random.default_rng(1).integers(0, 2, FRAMES * LENGTH // 2)
channel = tagpla.fading_channel(LENGTH, snr_db=snr_db, seed=1)
equalizer = tagpla.ideal_equalizer(LENGTH)
detector = tagpla.authenticator_detector(key, snr_db=snr_db, **sup)

top.connect(
    blocks.vector_source_b(bits.tolist()), *modulator(), tagpla.tag_embedder(key, **sup), channel
)
top.connect(channel, equalizer, detector, counter)
top.connect((channel, 1), (equalizer, 1))
top.connect(
    equalizer,
    blocks.vector_to_stream(gr.sizeof_gr_complex, LENGTH),
    blocks.complex_to_real(),
    blocks.multiply_const_ff(-1),  # gr-fec reads a positive level as bit 1
    fec.decoder(fec.polar_decoder_sc_list.make(8, *code), gr.sizeof_float, gr.sizeof_char),
    *modulator(),
    (detector, 1),
)
top.run()
counts = counter.counts()
print(counts["accepted"], "of", counts["accepted"] + counts["rejected"], "frames accepted")
