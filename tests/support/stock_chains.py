"""SCA's four blocks and the Framing blocks, around GNU Radio's own modem and channel blocks.

    PYTHONPATH=tests ./run python -m support.stock_chains

That prints the manual's table.
"""

from dataclasses import dataclass

import numpy as np
from gnuradio import analog, blocks, channels, digital, gr, tagpla
from gnuradio import filter as gr_filter
from gnuradio.tagpla.core.keys import Key

LENGTH, SPS = 64, 4
RRC = gr_filter.firdes.root_raised_cosine(SPS, SPS, 1, 0.35, 11 * SPS + 1)
POINTS = {"bpsk": [-1, 1], "qpsk": np.array([-1 - 1j, 1 - 1j, -1 + 1j, 1 + 1j]) / 2**0.5}
POINTS["qpsk on the axes"] = [1, 1j, -1, -1j]


@dataclass(frozen=True)
class Chain:
    """`echo` comes one symbol late. `doppler` is the Fading Model's, as a share of the rate."""

    detector: str = "TED_GARDNER"
    equalizer: str | None = None
    echo: complex = 0
    doppler: float = 0
    snr_db: float = 15
    costas_bandwidth: float = 0.02


ECHO = 0.45 * np.exp(0.25j * np.pi)
CHAINS = {
    "Symbol Sync, Gardner": Chain(),
    "Symbol Sync, maximum likelihood": Chain(detector="TED_SIGNAL_TIMES_SLOPE_ML"),
    "Echo, no equaliser": Chain(echo=ECHO),
    "Echo, Linear Equalizer with CMA": Chain(equalizer="cma", echo=ECHO),
    "Echo, Linear Equalizer with LMS": Chain(equalizer="lms", echo=ECHO),
    "Echo, Decision Feedback Equalizer with LMS": Chain(equalizer="dfe", echo=ECHO),
    "Fading Model, Rician": Chain(doppler=1e-5),
}


def constellation(modulation):
    return digital.constellation_calcdist(list(POINTS[modulation]), [], 2, 1).base()


def transmitter(top, key, source, head="auto"):
    """From unit-power symbols to shaped samples. It returns the last block."""
    nonces = tagpla.nonce_source(key, state=":memory:")
    keyed = [kind(key, nonce_port=True) for kind in (tagpla.ssg_interleaver, tagpla.tag_embedder)]
    keyed.append(tagpla.sync_inserter(2 * LENGTH, head=head))
    shaper = gr_filter.interp_fir_filter_ccf(SPS, RRC)
    to_stream = blocks.vector_to_stream(8, 2 * LENGTH + 192)
    top.connect(source, blocks.stream_to_vector(8, LENGTH), *keyed, to_stream, shaper)
    for block in keyed:
        top.connect(nonces, (block, 1))
    return shaper


def channel(chain):
    """With offsets in carrier and clock."""
    taps = [1, *[0] * (SPS - 1), chain.echo]
    noise = (SPS * 10 ** (-chain.snr_db / 10)) ** 0.5
    fading = [channels.fading_model(8, chain.doppler, True, 4, 1)] if chain.doppler else []
    return [*fading, channels.channel_model(noise, 2e-4, 1.00003, taps, 1)]


def synchronisers(chain, modulation):
    """From samples to one sample a symbol."""
    points = constellation(modulation)
    stages = [
        gr_filter.fir_filter_ccf(1, [tap / SPS for tap in RRC]),
        analog.agc_cc(1e-3, 1, 1),
        digital.symbol_sync_cc(getattr(digital, chain.detector), SPS, 0.01, 1, 1, 0.01),
    ]
    costas = digital.costas_loop_cc(chain.costas_bandwidth, len(POINTS[modulation]))
    if chain.equalizer is None:
        return [*stages, costas]
    if chain.equalizer == "cma":
        blind = digital.adaptive_algorithm_cma(points, 1e-3, 1)
        return [*stages, digital.linear_equalizer(7, 1, blind), costas]
    # LMS starts from zero taps, so it needs training. It also needs a steady carrier.
    word = tagpla.settings.sync_word(modulation)
    marker = digital.corr_est_cc(word, 1, 1, 0.5, digital.THRESHOLD_ABSOLUTE)
    trained = 1, digital.adaptive_algorithm_lms(points, 0.01), True, word, "corr_est"
    if chain.equalizer == "lms":
        return [*stages, costas, marker, digital.linear_equalizer(7, *trained)]
    return [*stages, costas, marker, digital.decision_feedback_equalizer(3, 2, *trained)]


def receiver(top, key, source):
    """It returns the aligner, and sinks that hold the decisions and the message estimates."""
    aligner = tagpla.frame_aligner(2 * LENGTH)
    decisions, messages = blocks.vector_sink_b(), blocks.vector_sink_c(LENGTH)
    keyed = [k(key, nonce_port=True) for k in (tagpla.ssc_folder, tagpla.authenticator_detector)]
    top.connect(source, aligner, *keyed, decisions)
    top.connect((keyed[0], 1), messages)
    for block in keyed:
        top.connect((aligner, 1), (block, 1))
    return aligner, decisions, messages


def run_chain(key, chain, modulation, frames, head="auto"):
    """How many of `frames` are accepted with no wrong symbol; and the aligner's counts."""
    top, points = gr.top_block(), np.array(POINTS[modulation])
    sent = np.random.default_rng(1).integers(len(points), size=(frames, LENGTH))
    encoder = digital.constellation_encoder_bc(constellation(modulation))
    # One more frame pushes the last out of the filters.
    top.connect(blocks.vector_source_b([*sent.ravel().tolist(), *[0] * LENGTH]), encoder)
    stages = [*channel(chain), *synchronisers(chain, modulation)]
    top.connect(transmitter(top, key, encoder, head), *stages)
    aligner, decisions, messages = receiver(top, key, stages[-1])
    top.run()
    decided = np.abs(np.array(messages.data())[:, None] - points).argmin(axis=1)
    accepted = decided.reshape(-1, LENGTH)[np.array(decisions.data(), bool)]
    return len(set(map(tuple, accepted)) & set(map(tuple, sent))), aligner.counts()


if __name__ == "__main__":
    for name, each in CHAINS.items():
        row = [run_chain(Key(bytes(range(32))), each, m, 1000)[0] for m in ("bpsk", "qpsk")]
        print(f"| {name} | {row[0]:,} | {row[1]:,} |")
