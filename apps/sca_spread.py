#!/usr/bin/env python3
"""SCA on a spread-spectrum link that sends each bit as its code, then the same code negated.

Those two periods are SCA's series already, so the tag costs no airtime. With no interleaver, a
receiver that knows nothing of the tag despreads as before: the halves' difference holds no tag.
"""

import numpy as np
from gnuradio import blocks, gr, tagpla
from scipy.signal import max_len_seq

CHIPS, BITS, TAG_POWER = 128, 5000, 0.1
CHIP_SNR_DB = 0
ITEM = gr.sizeof_gr_complex * CHIPS

code = 1.0 - 2 * max_len_seq(7, length=CHIPS)[0]
data = np.random.default_rng(1).choice([1, -1], BITS)
sca = {"length": CHIPS, "tag_power": TAG_POWER}
bobs_key = tagpla.throwaway_key("bob")


def transmitter(top, key):
    """ρs·[b·c, −b·c] + ρt·[t, t], for each bit b."""
    # Tagged silence folds to 2t, which is what Bob looks for.
    tag = blocks.multiply_const_cc(TAG_POWER**0.5 / 2, CHIPS)
    top.connect(
        blocks.null_source(2 * ITEM),
        blocks.head(2 * ITEM, BITS),
        tagpla.tag_embedder(key, **sca),
        tagpla.ssc_folder(key, **sca),
        tag,
    )
    chips = (1 - TAG_POWER) ** 0.5 * np.outer(data, code)
    spread = blocks.vector_source_c(chips.ravel().tolist(), False, CHIPS)
    joined = blocks.streams_to_vector(ITEM, 2)
    for half, combine in enumerate((blocks.add_cc(CHIPS), blocks.sub_cc(CHIPS))):
        top.connect(tag, combine, (joined, half))
        top.connect(spread, (combine, 1))
    return joined


def run(senders_key):
    top, counter, legacy = gr.top_block(), tagpla.verdict_counter(), blocks.vector_sink_c(CHIPS)
    channel = tagpla.fading_channel(2 * CHIPS, snr_db=CHIP_SNR_DB, seed=1)
    equalizer, halves = tagpla.ideal_equalizer(2 * CHIPS), blocks.vector_to_streams(ITEM, 2)
    total, difference = blocks.add_cc(CHIPS), blocks.sub_cc(CHIPS)
    top.connect(transmitter(top, senders_key), channel, equalizer, halves)
    top.connect((channel, 1), (equalizer, 1))
    for half in (0, 1):
        top.connect((halves, half), (total, half))
        top.connect((halves, half), (difference, half))
    top.connect(total, tagpla.authenticator_detector(bobs_key, **sca), counter)
    top.connect(difference, legacy)
    top.run()
    despread = np.reshape(legacy.data(), (BITS, CHIPS)).real @ code
    return counter.counts()["accepted"], np.count_nonzero(np.sign(despread) != data)


accepted, errors = run(bobs_key)
print(f"Accepted from Alice: {accepted} of {BITS}")
print(f"Accepted under a wrong key: {run(tagpla.throwaway_key('eve'))[0]} of {BITS}")
print(f"Bit errors at a receiver with no key: {errors} of {BITS}")
