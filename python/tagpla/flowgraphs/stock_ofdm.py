"""GNU Radio's own OFDM modem, unaltered, with the overlay's two blocks around it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr, pdu

from ..arrays import Frames
from ..blocks.common.messages import pdu_bytes
from ..blocks.overlay.overlay_tagger import overlay_tagger
from ..blocks.overlay.overlay_verifier import overlay_verifier
from ..core.channel import complex_noise
from ..keys.key_file import KeySource
from ..keys.state import IN_MEMORY
from ..overlay.settings import OverlaySettings
from ..verdicts.verdict import Verdict
from .running import new_flowgraph

_LENGTH_TAG, _QPSK = "packet_length", 2
# Of the stock transmitter, with QPSK.
_RMS = 13.0
PACKET_BYTES, _BURST_SAMPLES, _GAP_SAMPLES = 100, 960, 400
_RATE_HZ, _TIME_S = OverlaySettings.sample_rate_hz, 1.8e9


def sent_bursts(key: KeySource | None, payloads: Sequence[bytes]) -> Frames:
    """One a row, for payloads of `PACKET_BYTES`. With no key they are untagged."""
    source = blocks.vector_source_b(list(b"".join(payloads)))
    packets = blocks.stream_to_tagged_stream(1, 1, PACKET_BYTES, _LENGTH_TAG)
    modulator, sink = digital.ofdm_tx(bps_payload=_QPSK, scramble_bits=True), blocks.vector_sink_c()
    top = new_flowgraph(source, packets, modulator)
    if key is None:
        top.connect(modulator, sink)
    else:
        # The gaps come later, so this rate has each burst take the time of its gap too.
        rate_hz = _RATE_HZ * _BURST_SAMPLES / (_BURST_SAMPLES + _GAP_SAMPLES)
        tagger = overlay_tagger(key, length_tag=_LENGTH_TAG, time_s=_TIME_S, sample_rate_hz=rate_hz)
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, _LENGTH_TAG)
        top.connect(modulator, tagger, sink)
        top.connect(packets, to_pdus)
        top.msg_connect(to_pdus, "pdus", tagger, "payloads")
    top.run()
    return np.array(sink.data(), np.complex64).reshape(len(payloads), -1)


def on_air(bursts: Frames, snr_db: float) -> Frames:
    """With gaps, a carrier offset and noise."""
    samples = np.pad(np.pad(bursts, ((0, 0), (_GAP_SAMPLES, 0))).ravel(), (0, 4 * _GAP_SAMPLES))
    samples *= np.exp(0.02j * np.arange(len(samples)))
    noise = complex_noise(np.random.default_rng(1), samples.shape, _RMS**2 / 10 ** (snr_db / 10))
    heard: Frames = samples + noise
    return heard


def receiver() -> Any:
    return digital.ofdm_rx(bps_payload=_QPSK, scramble_bits=True)


def verifier(key: KeySource, **options: Any) -> overlay_verifier:
    return overlay_verifier(key, **{"time_s": _TIME_S, "state": IN_MEMORY} | options)


def receive(key: KeySource, samples: Frames) -> tuple[list[bytes], list[Verdict]]:
    """What the stock receiver decodes, and the verdicts, both in the order of the bursts."""
    source, bob, verdicts = blocks.vector_source_c(samples), verifier(key), list[Verdict]()
    to_pdus, store = pdu.tagged_stream_to_pdu(gr.types.byte_t, _LENGTH_TAG), blocks.message_debug()
    bob.subscribe(verdicts.append)
    top = new_flowgraph(source, receiver(), to_pdus)
    top.connect(source, bob)
    top.msg_connect(to_pdus, "pdus", bob, "decoded")
    top.msg_connect(to_pdus, "pdus", store, "store")
    top.run()
    # A burst that waits for its payload gets its verdict after later ones.
    verdicts.sort(key=lambda verdict: verdict.sample or 0)
    return [pdu_bytes(store.get_message(i)) for i in range(store.num_messages())], verdicts
